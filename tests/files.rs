//! Files as people save them.

mod support;

use support::Folder;

#[test]
fn files_are_read_as_people_save_them() {
    let text = "#!/usr/bin/env rpl\r\nplan main() {\r\n\tprint(\"größe\", 90°)\r\n}";
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        mark.encode_utf16()
            .chain(text.encode_utf16())
            .flat_map(bytes)
            .collect()
    };
    let folder = Folder::with(&[]);
    for bytes in [
        format!("\u{feff}{text}").into_bytes(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
    ] {
        folder.write("plän.rpl", bytes);
        folder.run("run plän.rpl").gives(0, "größe 90 deg\n");
    }
    folder.write("old.rpl", b"\nplan main() { print(\"gr\xf6\xdfe\") }");
    folder
        .run("run old.rpl")
        .gives(2, "")
        .says("line 2 is not UTF-8")
        .says("code page");
}

#[test]
fn a_legacy_code_page_is_read_where_it_does_not_matter_which() {
    let folder = Folder::with(&[]);
    folder.write(
        "old.rpl",
        b"# Gr\xf6\xdfe\r\nplan main() { print(90\xb0, 2 \xb5s) } # \xe0 l'arr\xeat",
    );
    folder.run("run old.rpl").gives(0, "90 deg 0.000002 s\n");
    folder.write(
        "old.rpl",
        b"# Gr\xf6\xdfe\nplan main() { print(\"# \xe9\") }",
    );
    folder
        .run("run old.rpl")
        .gives(2, "")
        .says("line 2 is not UTF-8 (byte 0xE9)");
    folder.write("old.rpl", b"plan main() { print(\"\xc3\xa9\") }\n\n# \xe9");
    folder
        .run("run old.rpl")
        .gives(2, "")
        .says("line 3 is not UTF-8 (byte 0xE9)");
    folder.write("old.dpl", b"% T\xfcr\ninput{a}.\nR1: a => b.");
    folder
        .run("logic old.dpl --true a --query b")
        .gives(0, "b +1\n");
}

#[test]
fn a_data_file_has_no_comments_whose_bytes_could_be_dropped() {
    let folder = Folder::with(&[(
        "p.rpl",
        "use std.files\nplan main() { print(files.read-text(\"d.txt\")) }",
    )]);
    folder.write("d.txt", b"# caf\xe9");
    folder.run("run p.rpl").gives(1, "").says("code page");
    folder.write("d.txt", b"\xff\xfec\0a\0f\0\xe9\0");
    folder.run("run p.rpl").gives(0, "café\n");
}

#[test]
fn an_accent_is_one_name_however_it_is_saved() {
    let main = "use \"歩く/é.rpl\" (caf\u{e9})\nplan main() { print(caf\u{e9}().\u{e9}tat == :arr\u{ea}t, \"Привет\") }";
    let module = "fn cafe\u{301}() { {e\u{301}tat: :arre\u{302}t} }";
    Folder::with(&[("п.rpl", main), ("歩く/é.rpl", module)])
        .run("run п.rpl")
        .gives(0, "true Привет\n");
}

#[test]
fn characters_pasted_from_a_paper_are_named() {
    for (pasted, name) in [
        ("“a”", "U+201C"),
        ("2 − 1", "U+2212"),
        ("2\u{a0}+ 1", "U+00A0"),
        ("‘a’", "U+2018"),
    ] {
        let folder = Folder::with(&[("p.rpl", &format!("plan main() {{ print({pasted}) }}"))]);
        folder.run("run p.rpl").gives(2, "").says(name);
    }
}

#[test]
fn a_plan_writes_only_where_it_is_allowed_and_a_refusal_leaves_the_file() {
    let plan = |path: &str| {
        format!("use std.files\nplan main() {{ files.write-text(\"{path}\", \"né\") }}")
    };
    let folder = Folder::with(&[("data/a.txt", "old"), ("b.txt", "old")]);
    let content = |name| std::fs::read_to_string(folder.path(name)).unwrap();
    folder.write("p.rpl", plan("data/a.txt"));
    folder
        .run("run p.rpl")
        .gives(1, "")
        .says("outside the folders that the host lets plans write to");
    assert_eq!(content("data/a.txt"), "old");
    folder.run("run p.rpl --allow-write data").gives(0, "");
    assert_eq!(content("data/a.txt"), "né");
    assert_eq!(std::fs::read_dir(folder.path("data")).unwrap().count(), 1);
    for path in ["b.txt", "data/../b.txt", "data/none/../../b.txt"] {
        folder.write("p.rpl", plan(path));
        folder
            .run("run p.rpl --allow-write data")
            .gives(1, "")
            .says("cannot write");
        assert_eq!(content("b.txt"), "old");
    }
}
