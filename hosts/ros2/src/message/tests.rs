//! What rclpy cannot be made to send. The tests beside the crate compare the rest with it.

use super::{Decoder, Definitions, Encoder, Message, Path, Payload, TypeName};
use rpl::Value;
use std::rc::Rc;

/// Reads the first of the messages of a package `p`.
fn define(files: &[(&str, &str)]) -> Result<Rc<Message>, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir_all(folder.path().join("p/msg")).unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(format!("p/msg/{name}.msg")), text).unwrap();
    }
    Definitions::new(vec![folder.path().into()])
        .message(&TypeName::parse(&format!("p/{}", files[0].0), "msg")?)
}

fn decode(message: &Message, bytes: &[u8], big_endian: bool) -> Result<Value, String> {
    Decoder::new(&Payload {
        bytes: bytes.to_vec(),
        big_endian,
    })
    .message(message, &|_| true)
}

const MIXED: &str = "\u{feff}bool a true\r\nint16 b -2 # two\r\nfloat64[<=2] c [0.5]\r\nstring<=3 d 'x'\r\n\
                     wstring e \"é\"\r\nuint8[2] f [1, 0x10]\r\nint8 K = -1\r\n";

fn mixed() -> (Rc<Message>, Vec<u8>) {
    let (message, mut encoder) = (define(&[("A", MIXED)]).unwrap(), Encoder::default());
    encoder.message(&message, &rpl::Record::default()).unwrap();
    (message, encoder.0)
}

#[test]
fn both_byte_orders_give_the_same_value() {
    let (message, little) = mixed();
    let big = b"\x01\0\xff\xfe\0\0\0\x01\x3f\xe0\0\0\0\0\0\0\0\0\0\x02x\0\0\0\0\0\0\x01\0\0\0\xe9\x01\x10";
    let expected = r#"{a: true, b: -2, c: [0.5], d: "x", e: "é", f: [1, 16]}"#;
    assert_eq!(decode(&message, big, true).unwrap().to_string(), expected);
    assert_eq!(
        decode(&message, &little, false).unwrap().to_string(),
        expected
    );
    assert_eq!(message.constants.get("K"), Some(&Value::Int(-1)));
}

#[test]
fn a_damaged_message_is_refused_or_still_valid() {
    let (message, bytes) = mixed();
    for position in 0..bytes.len() {
        assert!(decode(&message, &bytes[..position], false).is_err());
        for byte in 0..=255 {
            let mut damaged = bytes.clone();
            damaged[position] = byte;
            if let Ok(Value::Record(record)) = decode(&message, &damaged, false) {
                Encoder::default().message(&message, &record).unwrap();
            }
        }
    }
}

#[test]
fn arrays_that_nobody_reads_are_stepped_over() {
    let message =
        define(&[("A", "float64[] none\nint32 width\nuint16[] data\nbool last")]).unwrap();
    let payload = Payload {
        bytes: b"\0\0\0\0\x07\0\0\0\x02\0\0\0\x01\0\x02\0\x01".to_vec(),
        big_endian: false,
    };
    let value = Decoder::new(&payload)
        .message(&message, &|_| false)
        .unwrap();
    assert_eq!(
        value.to_string(),
        "{none: nil, width: 7, data: nil, last: true}"
    );
}

#[test]
fn a_path_reaches_into_arrays() {
    let message = define(&[
        ("A", "B[2] pair\nB[] more"),
        ("B", "string[] words [\"a, b\", 'c']"),
    ])
    .unwrap();
    let (whole, path) = (Value::Record(message.defaults.clone()), |text| {
        Path::parse(text, &message).unwrap()
    });
    let changed = path("pair[1].words").put(&whole, &Value::Int(1));
    assert_eq!(
        changed.to_string(),
        r#"{pair: [{words: ["a, b", "c"]}, {words: 1}], more: []}"#
    );
    assert_eq!(
        path("pair[0].words[1]").get(&whole).unwrap().to_string(),
        "c"
    );
    assert_eq!(
        path("more[0]").get(&whole).unwrap_err(),
        "it has no `more[0]`"
    );
}

#[test]
fn a_bad_definition_is_named_with_its_line() {
    for (text, problem) in [
        ("float x", "A.msg:1: there is no type `float`"),
        ("\nbool", "A.msg:2: expected a type and a name"),
        ("bool a\nbool a", "A.msg:2: `a` is defined twice"),
        ("int8 a 128", "128 is out of the range of `int8`"),
        ("int8 A=one", "`one` is not a value of `int8`"),
        ("bool[2] a [true]", "a list of 1 does not fit `bool[2]`"),
        ("bool[0] a", "expected a length above 0"),
        ("bool[18446744073709551615] a", "more than the limit"),
        ("A[] again", "`p/msg/A` contains itself"),
        ("../q/B b", "expected a type such as"),
        ("---", "the number of `---` lines is 1, not 0"),
    ] {
        let error = define(&[("A", text)]).err().unwrap();
        assert!(error.contains(problem), "{error}");
    }
}

#[test]
fn nesting_is_limited() {
    let chain = |depth: usize| {
        let text = |level| {
            if level == depth {
                String::new()
            } else {
                format!("M{} inner", level + 1)
            }
        };
        let files: Vec<_> = (1..=depth)
            .map(|level| (format!("M{level}"), text(level)))
            .collect();
        define(
            &files
                .iter()
                .map(|(name, text)| (&**name, &**text))
                .collect::<Vec<_>>(),
        )
    };
    assert!(chain(32).is_ok());
    assert!(
        chain(33)
            .err()
            .unwrap()
            .ends_with("deeper than the limit of 32")
    );
}
