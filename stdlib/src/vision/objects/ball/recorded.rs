//! The ball as the first release found it. Only the replay of a recording from that release uses this.

use super::{Frame, LEAST_RADIUS, Sighting};

impl Frame<'_> {
    /// The largest blob with a sharp outline that lies on the carpet.
    pub(in super::super) fn recorded_ball(&self) -> Option<Sighting> {
        self.candidates(&self.objects.ball_color).find_map(|blob| {
            let disc = self.sharp_disc(blob).ok()?;
            let beside = self.places_beside(&disc);
            let is_on_carpet = self.carpet.is_none()
                || beside.is_empty()
                || beside
                    .iter()
                    .any(|&place| Some(self.class(place)) == self.carpet);
            let distance = self.range(&disc).ok()?;
            (is_on_carpet && disc.circle.radius >= LEAST_RADIUS * self.projection.pixel)
                .then(|| disc.sighting(distance))
        })
    }
}
