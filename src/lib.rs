//! RPL, a reactive plan language for robots.
