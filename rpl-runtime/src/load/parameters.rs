//! Giving a program's `parameter`s the values that the host has set (rule E8).

use super::bindings::qualified;
use rpl_lang::program::{Declaration, Global, GlobalId, Program};
use rpl_lang::types::Type;
use rpl_lang::units::{Dimension, Unit};
use rpl_lang::{Diagnostic, Severity};
use rpl_machine::Limits;
use rpl_machine::value::{Fault, Map, Value, ValueInternals};
use std::collections::BTreeMap;

#[derive(Default)]
pub(super) struct Parameters {
    pub values: BTreeMap<GlobalId, Value>,
    pub mistakes: Vec<Diagnostic>,
    /// One error for each that has neither a value nor a default.
    pub missing: Vec<Diagnostic>,
}

struct Parameter<'a> {
    id: GlobalId,
    global: &'a Global,
    ty: &'a Type,
    is_stated: bool,
    has_default: bool,
}

impl Parameters {
    pub fn of<'a>(program: &'a Program, given: &[(String, Value)], limits: &Limits) -> Parameters {
        let parameter = |(id, global): (u32, &'a Global)| {
            let Declaration::Parameter {
                ty,
                is_stated,
                default,
            } = &global.declaration
            else {
                return None;
            };
            Some(Parameter {
                id: GlobalId(id),
                global,
                ty,
                is_stated: *is_stated,
                has_default: default.is_some(),
            })
        };
        let declared: Vec<Parameter> = (0..).zip(&program.globals).filter_map(parameter).collect();
        let mut all = Parameters::default();
        for (name, value) in given {
            match find(program, &declared, name) {
                Ok(parameter) => {
                    let value = parameter.convert(value, limits).unwrap_or_else(|problem| {
                        all.mistakes.push(Diagnostic::error(
                            parameter.global.name.span,
                            problem.to_string(),
                        ));
                        Value::Nil
                    });
                    all.values.insert(parameter.id, value);
                }
                Err(unknown) => all.mistakes.push(unknown),
            }
        }
        for Parameter { global, .. } in declared
            .iter()
            .filter(|it| !it.has_default && !all.values.contains_key(&it.id))
        {
            let name = &global.name.text;
            let error = Diagnostic::error(
                global.name.span,
                format!("the parameter `{name}` has no value"),
            );
            all.missing.push(error.hint(format!(
                "set it, as with `--set {name}=…`, or give it a default"
            )));
        }
        all
    }
}

/// A plain name is the entry module's parameter, or else that of the one module which has it.
fn find<'a>(
    program: &Program,
    declared: &'a [Parameter],
    name: &str,
) -> Result<&'a Parameter<'a>, Diagnostic> {
    let is_named = |it: &&Parameter| {
        it.global.name.text == name || qualified(program, &it.global.name) == name
    };
    let found: Vec<&Parameter> = declared.iter().filter(is_named).collect();
    let own = found.iter().find(|it| it.global.name.span.source == 0);
    let error =
        |title: String, hint: String| Err(Diagnostic::new(Severity::Error, title).hint(hint));
    match (own, &found[..]) {
        (Some(parameter), _) | (_, [parameter]) => Ok(parameter),
        (_, []) => {
            let nearest =
                rpl_lang::nearest(name, declared.iter().map(|it| it.global.name.text.as_str()));
            let hint = nearest.map_or(format!("declare it: `parameter {name} = …`"), |it| {
                format!("did you mean `{it}`?")
            });
            error(
                format!("`{name}` is set, but the plan has no such parameter"),
                hint,
            )
        }
        _ => error(
            format!("several modules have a parameter `{name}`"),
            format!("name it as `module.{name}`"),
        ),
    }
}

impl Parameter<'_> {
    fn convert(&self, given: &Value, limits: &Limits) -> Result<Value, Fault> {
        let what = format!("the parameter `{}`", self.global.name.text);
        let mut value = self
            .read(given, self.ty)
            .map_err(|problem| Fault::error(format!("{what}: {problem}")))?;
        value.admit(self.ty, &what, limits)?;
        Ok(value)
    }

    /// Reads each text that stands for something else. The result is as a host would give it.
    fn read(&self, value: &Value, ty: &Type) -> Result<Value, Fault> {
        Ok(match (value, ty) {
            (Value::Text(text), Type::Optional(_)) if &**text == "nil" => Value::Nil,
            (_, Type::Optional(inner)) => self.read(value, inner)?,
            (Value::Text(_), Type::Text) => value.clone(),
            (Value::Text(text), Type::Symbol | Type::OneOf(_)) => {
                Value::symbol(text.strip_prefix(':').unwrap_or(text))
            }
            (Value::Text(text), Type::Any) => text.parse().unwrap_or_else(|_| value.clone()),
            (Value::Text(text), _) => {
                // It is scaled later, as any plain number for this type is.
                let number = text
                    .strip_suffix("percent")
                    .or_else(|| text.strip_suffix('%'))
                    .filter(|_| matches!(ty, Type::Unit(Unit::PERCENT, _)));
                match number.unwrap_or(text).parse()? {
                    quoted @ Value::Text(_) => quoted,
                    other => self.read(&other, ty)?,
                }
            }
            (Value::Int(_) | Value::Float(_, Dimension::NONE), Type::Unit(_, unit))
                if !self.is_stated =>
            {
                return Err(Fault::error(format!(
                    "{value} needs a unit, as in `{value} {unit}`, since the plan states no type"
                )));
            }
            (Value::List(items), Type::List(item)) => Value::List(
                items
                    .items()
                    .map(|it| self.read(&it, item))
                    .collect::<Result<_, _>>()?,
            ),
            (Value::Record(record), Type::Record(_) | Type::Map(_)) => {
                let type_of = |name: &str| match ty {
                    Type::Record(fields) => fields
                        .iter()
                        .find(|(field, _)| field == name)
                        .map(|(_, ty)| ty),
                    Type::Map(types) => Some(&types[1]),
                    _ => None,
                };
                let field = |name, value: &Value| {
                    type_of(name).map_or(Ok(value.clone()), |ty| self.read(value, ty))
                };
                Value::Record(
                    record
                        .iter()
                        .map(|(name, it)| Ok((name.clone(), field(name, it)?)))
                        .collect::<Result<_, Fault>>()?,
                )
            }
            (Value::Map(map), Type::Map(types)) => {
                let entries = map
                    .iter()
                    .map(|(key, value)| Ok((key.clone(), self.read(value, &types[1])?)));
                Value::Map(Map::from_entries(
                    entries.collect::<Result<Vec<_>, Fault>>()?,
                )?)
            }
            _ => value.clone(),
        })
    }
}
