//! Finding and reading `.msg` and `.action` files.

use super::{Encoder, Integer, Length, Message, Type, literal};
use rpl::{IntoValue, Record, Value};
use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;
use std::rc::Rc;

/// How deeply messages may nest, which bounds all recursion over them. The standard ones stay under 10.
const DEPTH: usize = 32;

/// How many values a message may hold with its sequences empty. A plan could not take a larger one.
const VALUES: usize = 1 << 22;

/// Such as `geometry_msgs/msg/Twist`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct TypeName {
    package: String,
    /// `msg` or `action`, which is both the folder and the file's extension.
    kind: &'static str,
    name: String,
}

fn is_name(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_alphabetic())
        && text
            .chars()
            .all(|character| character.is_ascii_alphanumeric() || character == '_')
}

impl TypeName {
    pub fn parse(text: &str, kind: &'static str) -> Result<TypeName, String> {
        let parts: Vec<&str> = text.split('/').collect();
        match parts[..] {
            [package, name] | [package, _, name]
                if is_name(package) && is_name(name) && (parts.len() == 2 || parts[1] == kind) =>
            {
                Ok(TypeName {
                    package: package.to_owned(),
                    kind,
                    name: name.to_owned(),
                })
            }
            _ => Err(format!(
                "expected a type such as `package/{kind}/Name`, but this is `{text}`"
            )),
        }
    }

    /// What DDS calls the type, or the one that ROS derives from it with a suffix.
    pub fn in_dds(&self, suffix: &str) -> String {
        format!(
            "{}::{}::dds_::{}{suffix}_",
            self.package, self.kind, self.name
        )
    }
}

impl fmt::Display for TypeName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}/{}/{}", self.package, self.kind, self.name)
    }
}

pub struct Definitions {
    /// Each holds packages. The first that has a type wins.
    folders: Vec<PathBuf>,
    known: BTreeMap<TypeName, Rc<Message>>,
    /// The types being read, each for a field of the one before.
    open: Vec<TypeName>,
}

impl Definitions {
    pub fn new(folders: Vec<PathBuf>) -> Definitions {
        Definitions {
            folders,
            known: BTreeMap::new(),
            open: Vec::new(),
        }
    }

    pub fn message(&mut self, name: &TypeName) -> Result<Rc<Message>, String> {
        if let Some(known) = self.known.get(name) {
            return Ok(known.clone());
        } else if self.open.contains(name) {
            return Err(format!("`{name}` contains itself"));
        } else if self.open.len() >= DEPTH {
            return Err(too_deep());
        }
        self.open.push(name.clone());
        let read = self.read(name, [""]);
        self.open.pop();
        let [message] = read?;
        self.known.insert(name.clone(), message.clone());
        Ok(message)
    }

    /// The goal, the result and the feedback.
    pub fn action(&mut self, name: &TypeName) -> Result<[Rc<Message>; 3], String> {
        self.read(name, ["_Goal", "_Result", "_Feedback"])
    }

    fn read<const N: usize>(
        &mut self,
        name: &TypeName,
        parts: [&str; N],
    ) -> Result<[Rc<Message>; N], String> {
        let file = format!("{name}.{}", name.kind);
        let path = self
            .folders
            .iter()
            .map(|folder| folder.join(&file))
            .find(|path| path.exists());
        let path = path.ok_or_else(|| {
            format!("cannot find `{file}`; source the ROS setup file, or add its folder to `definitions`")
        })?;
        let text = rpl_runtime::files::read_text(&path)
            .map_err(|reason| format!("cannot read `{}`: {reason}", path.display()))?;
        let lines: Vec<(usize, &str)> = (1..)
            .zip(
                text.lines()
                    .map(|line| line.split('#').next().unwrap_or(line).trim()),
            )
            .collect();
        let sections: Vec<_> = lines.split(|(_, line)| *line == "---").collect();
        if sections.len() != N {
            let (found, expected) = (sections.len() - 1, N - 1);
            return Err(format!(
                "{}: the number of `---` lines is {found}, not {expected}",
                path.display()
            ));
        }
        let mut messages = parts.map(|part| Message::empty(format!("{name}{part}")));
        for (message, lines) in messages.iter_mut().zip(sections) {
            for (number, line) in lines.iter().filter(|(_, line)| !line.is_empty()) {
                self.add_line(message, &name.package, line)
                    .map_err(|problem| format!("{}:{number}: {problem}", path.display()))?;
            }
        }
        Ok(messages.map(Rc::new))
    }

    /// `TYPE name`, `TYPE name DEFAULT` or `TYPE NAME=VALUE`
    fn add_line(&mut self, message: &mut Message, package: &str, line: &str) -> Result<(), String> {
        let (ty, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let rest = rest.trim_start();
        let (name, value) = rest.split_at(rest.find([' ', '\t', '=']).unwrap_or(rest.len()));
        if !is_name(name) {
            return Err(format!("expected a type and a name, but this is `{line}`"));
        } else if message
            .defaults
            .get(name)
            .or(message.constants.get(name))
            .is_some()
        {
            return Err(format!("`{name}` is defined twice"));
        }
        let ty = self.parse_type(ty, package)?;
        let (depth, size) = ty.extent();
        let checked = |text: &str| {
            let value = literal::parse(text.trim(), &ty)?;
            Encoder::default().value(&ty, &value).map(|()| value)
        };
        if depth >= DEPTH {
            return Err(too_deep());
        } else if size.saturating_add(message.size) > VALUES {
            return Err(format!(
                "the message holds more than the limit of {VALUES} values"
            ));
        } else if let Some(constant) = value.trim_start().strip_prefix('=') {
            message.constants.insert(name, checked(constant)?);
            return Ok(());
        }
        message.defaults.insert(
            name,
            if value.is_empty() {
                ty.zero()
            } else {
                checked(value)?
            },
        );
        (message.depth, message.size) = (message.depth.max(depth + 1), message.size + size);
        message.fields.push((name.to_owned(), ty));
        Ok(())
    }

    fn parse_type(&mut self, text: &str, package: &str) -> Result<Type, String> {
        let Some((item, length)) = text.strip_suffix(']').and_then(|text| text.split_once('['))
        else {
            return self.parse_item(text, package);
        };
        let length = match length.strip_prefix("<=") {
            Some(bound) => Length::AtMost(count(bound)?),
            None if length.is_empty() => Length::Any,
            None => Length::Fixed(count(length)?),
        };
        Ok(Type::Array(
            Rc::new(self.parse_item(item, package)?),
            length,
        ))
    }

    fn parse_item(&mut self, text: &str, package: &str) -> Result<Type, String> {
        let integer = |bytes| {
            Type::Integer(Integer {
                bytes,
                signed: text.starts_with("int"),
            })
        };
        let (base, bound) = text
            .split_once("<=")
            .map_or((text, None), |(base, bound)| (base, Some(bound)));
        Ok(match text {
            "bool" => Type::Bool,
            "byte" | "char" | "int8" | "uint8" => integer(1),
            "int16" | "uint16" => integer(2),
            "int32" | "uint32" => integer(4),
            "int64" | "uint64" => integer(8),
            "float32" => Type::Float32,
            "float64" => Type::Float64,
            _ if matches!(base, "string" | "wstring") => Type::Text {
                wide: base == "wstring",
                bound: bound.map(count).transpose()?,
            },
            _ if text.contains('/') => Type::Message(self.message(&TypeName::parse(text, "msg")?)?),
            _ if text.starts_with(char::is_uppercase) => {
                return self.parse_item(&format!("{package}/{text}"), package);
            }
            _ => return Err(format!("there is no type `{text}`")),
        })
    }
}

fn too_deep() -> String {
    format!("messages are nested deeper than the limit of {DEPTH}")
}

fn count(text: &str) -> Result<usize, String> {
    let count = text.parse().ok().filter(|&count| count > 0);
    count.ok_or_else(|| format!("expected a length above 0, but this is `{text}`"))
}

impl Message {
    fn empty(name: String) -> Message {
        let (defaults, constants) = (Record::default(), Record::default());
        Message {
            name,
            fields: Vec::new(),
            defaults,
            constants,
            depth: 1,
            size: 1,
        }
    }
}

impl Type {
    /// The levels of messages in this, and the number of values in its `zero`.
    fn extent(&self) -> (usize, usize) {
        match self {
            Type::Message(message) => (message.depth, message.size),
            Type::Array(item, length) => {
                let (depth, size) = item.extent();
                (
                    depth,
                    if let Length::Fixed(length) = length {
                        size.saturating_mul(*length)
                    } else {
                        1
                    },
                )
            }
            _ => (0, 1),
        }
    }

    /// The default of a field that states none.
    fn zero(&self) -> Value {
        match self {
            Type::Bool => Value::Bool(false),
            Type::Integer(_) => Value::Int(0),
            Type::Float32 | Type::Float64 => 0.0.into_value(),
            Type::Text { .. } => "".into_value(),
            Type::Array(item, Length::Fixed(length)) => vec![item.zero(); *length].into_value(),
            Type::Array(..) => Vec::<Value>::new().into_value(),
            Type::Message(message) => Value::Record(message.defaults.clone()),
        }
    }
}
