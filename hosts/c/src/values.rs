//! Values as plain structs, which C builds on its stack and never frees.

use crate::handle::{Problem, c_string, misuse, text};
use rpl::{IntoValue, Limits, Value};
use rpl_stepped::Room;
use std::ffi::{CString, c_char};
use std::ptr::null;

/// Which fields of an `RplValue` count.
pub type RplKind = i32;

pub const RPL_NIL: RplKind = 0;
/// `whole` is 0 or 1.
pub const RPL_BOOL: RplKind = 1;
/// In `whole`. From the plan, it is in `number` too.
pub const RPL_INT: RplKind = 2;
/// In `number`, in the declared unit.
pub const RPL_NUMBER: RplKind = 3;
/// In `text`. It becomes a symbol where the plan declares one. What C has no kind for comes as its text.
pub const RPL_TEXT: RplKind = 4;
/// In `text`, without the colon.
pub const RPL_SYMBOL: RplKind = 5;
/// `count` `items`.
pub const RPL_LIST: RplKind = 6;
/// `count` `items`, each with a `name`.
pub const RPL_RECORD: RplKind = 7;

/// A frame for `std.vision`, only to the plan: `count` rows of `whole` `pixels`, each a red, a green and a blue byte.
pub const RPL_IMAGE: RplKind = 8;

/// A frame in a camera's own format, only to the plan. Make it with `rpl_frame` or `rpl_image_file`.
pub const RPL_FRAME: RplKind = 9;

/// A list of `count` numbers in bulk, only to the plan. Make it with `rpl_bytes`, `rpl_ints` or `rpl_numbers`.
pub const RPL_BYTES: RplKind = 10;
pub const RPL_INTS: RplKind = 11;
pub const RPL_NUMBERS: RplKind = 12;

/// A value on its way to or from a plan. All zeros is nil.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct RplValue {
    pub kind: RplKind,
    /// Its name, if it is a field of a record.
    pub name: *const c_char,
    pub whole: i64,
    pub number: f64,
    pub text: *const c_char,
    pub items: *const RplValue,
    pub count: usize,
    pub pixels: *const u8,
    /// For `rpl_frame` and later versions. Leave it zero.
    pub reserved: [u64; 2],
}

impl RplValue {
    pub(crate) fn of(kind: RplKind) -> RplValue {
        RplValue {
            kind,
            name: null(),
            whole: 0,
            number: 0.0,
            text: null(),
            items: null(),
            count: 0,
            pixels: null(),
            reserved: [0; 2],
        }
    }

    /// A copy of all that this points to.
    pub(crate) unsafe fn read(&self) -> Result<Value, Problem> {
        unsafe { self.read_within(Limits::VALUE_DEPTH, &mut Room::default()) }
    }

    /// The bounds stop at pointers that lead round in a circle, or to one part very many times.
    unsafe fn read_within(&self, depth: usize, room: &mut Room) -> Result<Value, Problem> {
        Ok(match self.kind {
            RPL_NIL => Value::Nil,
            RPL_BOOL => Value::Bool(self.whole != 0),
            RPL_INT => Value::Int(self.whole),
            RPL_NUMBER => self.number.into_value(),
            RPL_TEXT | RPL_SYMBOL => {
                let text = unsafe { text(self.text, "a value's text") }?;
                room.take_bytes(text.len())?;
                if self.kind == RPL_TEXT {
                    text.into_value()
                } else {
                    Value::symbol(text)
                }
            }
            RPL_LIST | RPL_RECORD => {
                room.take_items(self.count)?;
                let too_deep = || {
                    format!(
                        "values are nested deeper than the limit of {}",
                        Limits::VALUE_DEPTH
                    )
                };
                let depth = depth.checked_sub(1).ok_or_else(too_deep)?;
                let items = unsafe { self.items() }?.iter();
                let mut read = |item: &RplValue| unsafe { item.read_within(depth, room) };
                if self.kind == RPL_LIST {
                    Value::List(items.map(read).collect::<Result<_, _>>()?)
                } else {
                    let field = |item: &RplValue| {
                        Ok((unsafe { text(item.name, "a field's name") }?, read(item)?))
                    };
                    Value::Record(items.map(field).collect::<Result<_, Problem>>()?)
                }
            }
            RPL_IMAGE => {
                let width = usize::try_from(self.whole).unwrap_or(usize::MAX);
                let pixels = width.saturating_mul(self.count);
                if self.pixels.is_null() || pixels > Limits::IMAGE_PIXELS {
                    return Err(misuse(format!(
                        "an image needs `pixels`, and {} at most",
                        Limits::IMAGE_PIXELS
                    )));
                }
                room.take_bytes(3 * pixels)?;
                let bytes = unsafe { std::slice::from_raw_parts(self.pixels, 3 * pixels) };
                rpl::Image::from_rgb(width, self.count, bytes)
                    .map_err(|it| it.to_string())?
                    .into_value()
            }
            RPL_FRAME => unsafe { self.frame(room) }?.into_value(),
            RPL_BYTES => unsafe { self.bulk(room, |byte: u8| Value::Int(byte.into())) }?,
            RPL_INTS => unsafe { self.bulk(room, |int: i32| Value::Int(int.into())) }?,
            RPL_NUMBERS => unsafe { self.bulk(room, f64::into_value) }?,
            other => return Err(misuse(format!("{other} is not a kind of value"))),
        })
    }

    /// `pixels` points to the numbers.
    unsafe fn bulk<T: Copy>(
        &self,
        room: &mut Room,
        value: fn(T) -> Value,
    ) -> Result<Value, Problem> {
        if self.pixels.is_null() && self.count > 0 {
            return Err(misuse("a list's numbers are NULL"));
        }
        room.take_bytes(self.count.saturating_mul(size_of::<T>()))?;
        let number = |position| unsafe { self.pixels.cast::<T>().add(position).read_unaligned() };
        Ok(Value::List(rpl::List::packed(
            (0..self.count).map(number).map(value),
        )))
    }

    /// `text` names the format, or is NULL for a file. `reserved` holds the number of bytes and the stride.
    unsafe fn frame(&self, room: &mut Room) -> Result<rpl::Image, Problem> {
        let [length, stride] = self
            .reserved
            .map(|it| usize::try_from(it).unwrap_or(usize::MAX));
        if self.pixels.is_null() {
            return Err(misuse("a frame's bytes are NULL"));
        }
        room.take_bytes(length)?;
        let bytes = unsafe { std::slice::from_raw_parts(self.pixels, length) };
        let image = if self.text.is_null() {
            rpl::Image::decode(bytes)
        } else {
            let (width, stride) = (
                usize::try_from(self.whole).unwrap_or(usize::MAX),
                (stride != 0).then_some(stride),
            );
            let format = unsafe { text(self.text, "a frame's format") }?.parse();
            format
                .and_then(|format| rpl::Image::from_frame(format, width, self.count, stride, bytes))
        };
        Ok(image.map_err(|it| it.to_string())?)
    }

    unsafe fn items(&self) -> Result<&[RplValue], Problem> {
        match (self.count, self.items.is_null()) {
            (0, _) => Ok(&[]),
            (_, true) => Err(misuse("a value's `items` is NULL")),
            (count, false) => Ok(unsafe { std::slice::from_raw_parts(self.items, count) }),
        }
    }
}

/// Owns what the values that go to C point to.
#[derive(Default)]
pub struct Storage {
    texts: Vec<CString>,
    lists: Vec<Vec<RplValue>>,
}

impl Storage {
    pub fn clear(&mut self) {
        self.texts.clear();
        self.lists.clear();
    }

    pub fn text(&mut self, text: &str) -> *const c_char {
        self.texts.push(c_string(text));
        self.texts.last().map_or(null(), |text| text.as_ptr())
    }

    pub fn value(&mut self, value: &Value) -> RplValue {
        match value {
            Value::Nil => rpl_nil(),
            Value::Bool(truth) => rpl_bool(*truth),
            Value::Int(whole) => rpl_int(*whole),
            Value::Float(number, _) => rpl_number(*number),
            Value::Text(text) => rpl_text(self.text(text)),
            Value::Symbol(name) => rpl_symbol(self.text(name)),
            Value::List(items) => self.list(items),
            Value::Record(record) => {
                let fields = record
                    .iter()
                    .map(|(name, value)| rpl_named(self.text(name), self.value(value)));
                let fields = fields.collect();
                self.keep(RPL_RECORD, fields)
            }
            Value::Map(map) => self.value(&map.flattened()),
            other => rpl_text(self.text(&other.to_string())),
        }
    }

    pub fn list(&mut self, items: &[Value]) -> RplValue {
        let items = items.iter().map(|item| self.value(item)).collect();
        self.keep(RPL_LIST, items)
    }

    fn keep(&mut self, kind: RplKind, items: Vec<RplValue>) -> RplValue {
        let value = RplValue {
            items: items.as_ptr(),
            count: items.len(),
            ..RplValue::of(kind)
        };
        self.lists.push(items);
        value
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn rpl_nil() -> RplValue {
    RplValue::of(RPL_NIL)
}

#[unsafe(no_mangle)]
pub extern "C" fn rpl_bool(truth: bool) -> RplValue {
    RplValue {
        whole: truth.into(),
        ..RplValue::of(RPL_BOOL)
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn rpl_int(whole: i64) -> RplValue {
    RplValue {
        whole,
        number: whole as f64,
        ..RplValue::of(RPL_INT)
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn rpl_number(number: f64) -> RplValue {
    RplValue {
        number,
        ..RplValue::of(RPL_NUMBER)
    }
}

/// This and the next five only point to what they are given.
#[unsafe(no_mangle)]
pub extern "C" fn rpl_text(text: *const c_char) -> RplValue {
    RplValue {
        text,
        ..RplValue::of(RPL_TEXT)
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn rpl_symbol(name: *const c_char) -> RplValue {
    RplValue {
        text: name,
        ..RplValue::of(RPL_SYMBOL)
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn rpl_list(items: *const RplValue, count: usize) -> RplValue {
    RplValue {
        items,
        count,
        ..RplValue::of(RPL_LIST)
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn rpl_record(fields: *const RplValue, count: usize) -> RplValue {
    RplValue {
        items: fields,
        count,
        ..RplValue::of(RPL_RECORD)
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn rpl_image(width: u32, height: u32, rgb: *const u8) -> RplValue {
    RplValue {
        whole: width.into(),
        count: height as usize,
        pixels: rgb,
        ..RplValue::of(RPL_IMAGE)
    }
}

/// A camera's raw frame of `length` bytes. `format` is "rgb", "bgr", "yuyv", "yuyv-full", "nv12" or "nv12-full". `stride`
/// is the bytes from one row to the next, or 0 if the rows have no padding.
#[unsafe(no_mangle)]
pub extern "C" fn rpl_frame(
    format: *const c_char,
    width: u32,
    height: u32,
    stride: usize,
    bytes: *const u8,
    length: usize,
) -> RplValue {
    RplValue {
        text: if format.is_null() {
            c"".as_ptr()
        } else {
            format
        },
        whole: width.into(),
        count: height as usize,
        pixels: bytes,
        reserved: [length as u64, stride as u64],
        ..RplValue::of(RPL_FRAME)
    }
}

/// The frame in the `length` bytes of a JPEG or PNG file.
#[unsafe(no_mangle)]
pub extern "C" fn rpl_image_file(bytes: *const u8, length: usize) -> RplValue {
    RplValue {
        pixels: bytes,
        reserved: [length as u64, 0],
        ..RplValue::of(RPL_FRAME)
    }
}

/// A list of Ints from 0 to 255, which takes a byte for each.
#[unsafe(no_mangle)]
pub extern "C" fn rpl_bytes(numbers: *const u8, count: usize) -> RplValue {
    RplValue {
        pixels: numbers,
        count,
        ..RplValue::of(RPL_BYTES)
    }
}

/// A list of Ints, which takes at most four bytes for each.
#[unsafe(no_mangle)]
pub extern "C" fn rpl_ints(numbers: *const i32, count: usize) -> RplValue {
    RplValue {
        pixels: numbers.cast(),
        count,
        ..RplValue::of(RPL_INTS)
    }
}

/// A list of numbers in the declared unit, which takes eight bytes for each.
#[unsafe(no_mangle)]
pub extern "C" fn rpl_numbers(numbers: *const f64, count: usize) -> RplValue {
    RplValue {
        pixels: numbers.cast(),
        count,
        ..RplValue::of(RPL_NUMBERS)
    }
}

/// The value as a field for `rpl_record`.
#[unsafe(no_mangle)]
pub extern "C" fn rpl_named(name: *const c_char, value: RplValue) -> RplValue {
    RplValue { name, ..value }
}

/// A record's field, or nil if it has none with that name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_field(record: RplValue, name: *const c_char) -> RplValue {
    let name_at = |pointer| unsafe { text(pointer, "") }.ok();
    let fields = if record.kind == RPL_RECORD {
        unsafe { record.items() }.unwrap_or_default()
    } else {
        &[]
    };
    let found = name_at(name).and_then(|name| {
        fields
            .iter()
            .find(|field| name_at(field.name) == Some(name))
    });
    found.copied().unwrap_or_else(|| rpl_nil())
}
