//! `rpl vision`, and a host that gives a plan images.

mod support;

use image::{DynamicImage, Rgb, RgbImage, Rgba, RgbaImage};
use serde_json::{Value as Json, json};
use support::{Folder, Log};

const ORANGE: Rgb<u8> = Rgb([255, 128, 0]);
const GREEN: Rgb<u8> = Rgb([0, 160, 0]);
const STORED: &str = include_str!("samples/colors-1.json");

/// A ball on a carpet, and a purple corner.
fn field() -> RgbImage {
    RgbImage::from_fn(120, 80, |x, y| {
        match (f64::from(x) - 39.5).hypot(f64::from(y) - 49.5) < 12.0 {
            true => ORANGE,
            false if x >= 100 && y < 10 => Rgb([128, 0, 128]),
            false => GREEN,
        }
    })
}

/// With `field.png`, the samples `orange.png` and `green.png`, and the table `colors` learned from them.
fn learned() -> Folder {
    let folder = Folder::with(&[]);
    RgbImage::from_pixel(8, 8, ORANGE)
        .save(folder.path("orange.png"))
        .unwrap();
    RgbImage::from_pixel(8, 8, GREEN)
        .save(folder.path("green.png"))
        .unwrap();
    field().save(folder.path("field.png")).unwrap();
    let ran = folder.run("vision learn --out colors orange=orange.png green=green.png");
    ran.gives(
        0,
        "orange: 100% of orange.png is recognised\ngreen: 100% of green.png is recognised\n",
    );
    folder
}

fn detect(folder: &Folder, arguments: &str) -> Json {
    let ran = folder.run(&format!("vision detect --colors colors --json {arguments}"));
    serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{ran:?}"))
}

/// Each as its colour, x, y, width, height and pixels.
fn blobs(folder: &Folder, arguments: &str) -> Json {
    let plain = |blob: &Json| {
        Json::from_iter(
            ["color", "x", "y", "width", "height", "pixels"].map(|key| blob[key].clone()),
        )
    };
    detect(folder, arguments)["blobs"]
        .as_array()
        .unwrap()
        .iter()
        .map(plain)
        .collect()
}

fn field_blobs() -> Json {
    json!([
        ["green", 0, 0, 120, 80, 8952],
        ["orange", 28, 38, 24, 24, 448]
    ])
}

fn read(folder: &Folder, name: &str) -> Vec<u8> {
    std::fs::read(folder.path(name)).unwrap()
}

#[test]
fn blobs_and_the_ball_are_found_and_marked() {
    let folder = learned();
    assert_eq!(blobs(&folder, "field.png --out marked.png"), field_blobs());
    assert_eq!(
        blobs(&folder, "field.png --min-pixels 449 --out marked.jpg"),
        json!([field_blobs()[0]])
    );
    let ball = &detect(&folder, "field.png")["objects"][0];
    assert_eq!(ball["kind"], "ball");
    assert!(
        (ball["distance"].as_f64().unwrap() - 0.4).abs() < 0.02,
        "{ball}"
    );
    assert!(
        (ball["bearing"].as_f64().unwrap() - 10.2).abs() < 0.3,
        "{ball}"
    );
    assert_eq!(
        detect(&folder, "field.png --height 16cm --tilt -12deg")["objects"][0]["kind"],
        "ball"
    );
    assert_eq!(
        detect(&folder, "field.png --height 16cm --tilt 10deg")["objects"],
        json!([])
    );
    let marked = image::open(folder.path("marked.png")).unwrap().into_rgb8();
    let Rgb([red, green, blue]) = marked[(26, 50)];
    assert!(marked.dimensions() == (120, 80) && red > 250 && green < 5 && blue > 250);
    assert!(read(&folder, "marked.jpg").starts_with(&[0xFF, 0xD8]));
    let out = folder.run("vision detect field.png --colors colors").out;
    assert!(
        out.contains("orange: 448 pixels, 24 by 24 at 28, 38") && out.contains("ball: 0.40 m away"),
        "{out}"
    );
}

#[test]
fn every_kind_of_png_is_read() {
    let (folder, field) = (learned(), DynamicImage::from(field()));
    field.to_rgb16().save(folder.path("deep.png")).unwrap();
    field.to_rgba16().save(folder.path("alpha.png")).unwrap();
    let mut encoder = png::Encoder::new(
        std::fs::File::create(folder.path("palette.png")).unwrap(),
        120,
        80,
    );
    let palette = [ORANGE, GREEN, Rgb([128, 0, 128])];
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette.map(|color| color.0).concat());
    let indexes = Vec::from_iter(
        field
            .to_rgb8()
            .pixels()
            .map(|pixel| palette.iter().position(|it| it == pixel).unwrap() as u8),
    );
    encoder
        .write_header()
        .unwrap()
        .write_image_data(&indexes)
        .unwrap();
    folder.write("misnamed.jpg", read(&folder, "field.png"));
    for name in ["deep.png", "alpha.png", "palette.png", "misnamed.jpg"] {
        assert_eq!(blobs(&folder, name), field_blobs(), "{name}");
    }
}

#[test]
fn tiny_and_grey_images_and_any_names_do() {
    let folder = learned();
    image::GrayImage::from_fn(9, 1, |x, _| image::Luma([[0, 128, 255][x as usize / 3]]))
        .save(folder.path("strip.png"))
        .unwrap();
    for (name, level) in [("a=b.png", 0), ("b.jpg", 128)] {
        image::GrayImage::from_pixel(1, 1, image::Luma([level]))
            .save(folder.path(name))
            .unwrap();
    }
    assert_eq!(
        folder
            .run("vision learn --out colors \"暗\\=a=b.png unknown=b.jpg")
            .status,
        0
    );
    assert_eq!(
        blobs(&folder, "strip.png --out marked.png"),
        json!([["\"暗\\", 0, 0, 3, 1, 3], ["unknown", 3, 0, 3, 1, 3]])
    );
    assert_eq!(
        blobs(&folder, "b.jpg --height 1m --out marked.png"),
        json!([["unknown", 0, 0, 1, 1, 1]])
    );
    assert_eq!(
        folder
            .run("vision learn --out colors ball=orange.png")
            .status,
        0
    );
    assert_eq!(detect(&folder, "field.png")["objects"][0]["kind"], "ball");
}

#[test]
fn transparent_pixels_have_no_colour() {
    let folder = learned();
    let cut_out = RgbaImage::from_fn(10, 2, |x, _| {
        Rgba(if x < 2 {
            [255, 128, 0, 255]
        } else {
            [0, 160, 0, 0]
        })
    });
    cut_out.save(folder.path("cut.png")).unwrap();
    assert_eq!(
        blobs(&folder, "cut.png"),
        json!([["orange", 0, 0, 2, 2, 4]])
    );
    assert_eq!(
        folder
            .run("vision learn --out colors orange=cut.png")
            .status,
        0
    );
    assert_eq!(blobs(&folder, "field.png"), json!([field_blobs()[1]]));
    RgbaImage::new(3, 3).save(folder.path("clear.png")).unwrap();
    folder
        .run("vision learn --out colors none=clear.png")
        .gives(2, "")
        .says("`none` is wholly transparent");
}

#[test]
fn a_photo_is_turned_upright() {
    let folder = learned();
    image::imageops::rotate270(&field())
        .save(folder.path("photo.jpg"))
        .unwrap();
    let (file, exif) = (
        read(&folder, "photo.jpg"),
        b"\xFF\xE1\0\x22Exif\0\0MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0",
    );
    folder.write(
        "photo.jpg",
        [&file[..2], exif, &file[2..], b"a film clip may follow"].concat(),
    );
    let found = detect(&folder, "photo.jpg");
    assert_eq!(
        (&found["width"], &found["objects"][0]["kind"]),
        (&json!(120), &json!("ball"))
    );
    assert!(
        found["objects"][0]["x"].as_u64().unwrap().abs_diff(28) <= 1,
        "{found}"
    );
}

#[test]
fn bad_images_are_named_with_the_reason() {
    let folder = learned();
    field().save(folder.path("field.jpg")).unwrap();
    let (png, jpeg) = (read(&folder, "field.png"), read(&folder, "field.jpg"));
    let mut huge = Vec::new();
    png::Encoder::new(&mut huge, 9000, 9000)
        .write_header()
        .unwrap()
        .write_chunk(png::chunk::IDAT, &[0])
        .unwrap();
    for (content, reason) in [
        (&[][..], "the file is empty"),
        (b"hello", "it is not a PNG or JPEG image"),
        (&png[..png.len() / 2], "the image is damaged"),
        (
            &jpeg[..jpeg.len() - 50],
            "the image is damaged: it is cut short",
        ),
        (&huge, "the image is 9000 by 9000 pixels, over the limit"),
    ] {
        folder.write("bad.png", content);
        for command in [
            "detect bad.png --colors colors",
            "learn --out new a=bad.png",
        ] {
            folder
                .run(&format!("vision {command}"))
                .gives(2, "")
                .says(&format!("cannot read `bad.png`: {reason}"));
        }
    }
    assert!(!folder.path("new").exists());
    folder
        .run("vision detect missing.png --colors colors")
        .gives(2, "")
        .says("`missing.png`");
    folder
        .run("vision learn --out new orange.png")
        .gives(2, "")
        .says("such as `orange=ball.png`");
    folder
        .run("vision learn --out new a=green.png b=green.png")
        .says("another colour is too much like it");
}

#[test]
fn the_stored_format_is_still_read_and_a_bad_table_is_refused() {
    let folder = learned();
    folder.write("colors", STORED);
    assert_eq!(blobs(&folder, "field.png"), field_blobs());
    let changed = |pointer: &str, value: Json| {
        let mut table: Json = serde_json::from_str(STORED).unwrap();
        *table.pointer_mut(pointer).unwrap() = value;
        table.to_string()
    };
    for (text, reason) in [
        (String::new(), "not a colour table"),
        ("[1]".to_owned(), "not a colour table"),
        (STORED[..STORED.len() / 2].to_owned(), "not a colour table"),
        (
            changed("/version", json!(2)),
            "has version 2, but this `rpl` reads version 1",
        ),
        (
            changed("/correction/alpha/0", json!(-1)),
            "damaged in `correction`",
        ),
        (
            changed("/colors/0/shades/0/spread/0", json!(-5)),
            "damaged in `colors`",
        ),
        (
            changed("/colors/0/shades/0/mean/2", json!(1e300)),
            "damaged in `colors`",
        ),
        (changed("/colors", json!([])), "at least one colour"),
    ] {
        folder.write("colors", text);
        folder
            .run("vision detect field.png --colors colors")
            .gives(2, "")
            .says("cannot read `colors`")
            .says(reason);
    }
}

#[test]
fn no_input_is_overwritten() {
    let folder = learned();
    let contents = || ["orange.png", "field.png", "colors"].map(|name| read(&folder, name));
    let before = contents();
    folder
        .run("vision learn --out ./orange.png orange=orange.png")
        .gives(2, "")
        .says("it is an image");
    for out in ["./field.png", "colors"] {
        folder
            .run(&format!(
                "vision detect field.png --colors colors --out {out}"
            ))
            .gives(2, "")
            .says("it is an input");
    }
    folder
        .run("vision learn --out no/colors orange=orange.png")
        .gives(2, "")
        .says("cannot write `no/colors`");
    assert!(contents() == before);
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_leaves_the_old_table() {
    let folder = learned();
    let state = || {
        (
            read(&folder, "colors"),
            std::fs::read_dir(folder.path("")).unwrap().count(),
        )
    };
    let (before, script) = (
        state(),
        "trap '' XFSZ; ulimit -f 0; exec \"$0\" vision learn --out colors a=green.png",
    );
    let mut shell = std::process::Command::new("sh");
    let ran = shell
        .args(["-c", script, env!("CARGO_BIN_EXE_rpl")])
        .current_dir(folder.path(""))
        .output()
        .unwrap();
    assert!(
        String::from_utf8_lossy(&ran.stderr).contains("cannot write `colors`"),
        "{ran:?}"
    );
    assert!(state() == before);
}

#[test]
fn a_plan_reads_a_table_and_sees_a_hosts_image() {
    let (folder, log) = (learned(), Log::default());
    folder.write(
        "plan.rpl",
        "use std.files\nuse std.vision\nhost fn frame()\nplan main() {
           let colors = vision.colors(files.read-text(\"colors\"))
           let [ball] = vision.detect(frame(), colors, {height: 16 cm, pan: 0 deg, tilt: -12 deg, roll: 0 deg})
           print(ball.kind, abs(ball.distance - 38 cm) < 2 cm)
         }",
    );
    let mut host = log.host();
    host.function("frame", || rpl::Image::from_rgb(120, 80, &field()));
    let step = host
        .load_file(folder.path("plan.rpl"))
        .unwrap()
        .step(std::time::Duration::ZERO);
    assert!(matches!(step, rpl::Step::Ended(_)));
    assert_eq!(log.take(), [":ball true"]);
}

#[test]
fn a_file_of_another_kind_is_not_overwritten() {
    let folder = learned();
    folder.write("p.rpl", "plan main() { }");
    folder
        .run("vision learn --out p.rpl orange=orange.png")
        .gives(2, "")
        .says("is not a colour table");
    folder
        .run("vision detect field.png --colors colors --out p.rpl")
        .gives(2, "")
        .says("is not an image");
    assert_eq!(read(&folder, "p.rpl"), b"plan main() { }");
}

#[test]
fn a_table_may_be_saved_as_utf_16() {
    let folder = learned();
    folder.write(
        "colors",
        STORED
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    assert_eq!(blobs(&folder, "field.png"), field_blobs());
}

#[test]
fn regions_of_a_frame_are_learned_and_a_colour_that_claims_much_of_it_is_named() {
    let folder = learned();
    let ran = folder
        .run("vision learn --out colors orange=field.png@34,44,12,12 green=field.png@0,0,20,80");
    assert_eq!(
        (ran.status, ran.err.as_str()),
        (
            0,
            "warning: `orange` claims 3.2% of a frame outside its marks, in 1 blob; see where with `rpl vision detect --classes`, and mark it more narrowly or teach those things a colour of their own\n"
        )
    );
    assert_eq!(blobs(&folder, "field.png"), field_blobs());
    let ran = folder.run("vision learn --out colors orange=field.png@29,39,22,22 green=green.png");
    assert_eq!((ran.status, ran.err.as_str()), (0, ""));
    assert!(
        ran.out.contains("of field.png@29,39,22,22 is recognised"),
        "{ran:?}"
    );
    folder
        .run("vision learn --out colors pink=green.png --frame field.png")
        .says("warning: `pink` claims 93.3% of a frame");
    for (region, reason) in [
        (
            "110,0,11,5",
            "11 by 5 pixels at 110, 0 is no part of an image of 120 by 80",
        ),
        ("0,0,0,5", "is no part of an image"),
        ("1,2,3", "X,Y,WIDTH,HEIGHT"),
        ("-1,2,3,4", "X,Y,WIDTH,HEIGHT"),
    ] {
        folder
            .run(&format!("vision learn --out new a=field.png@{region}"))
            .gives(2, "")
            .says(reason);
    }
    folder.write("ball@2x.png", read(&folder, "orange.png"));
    assert_eq!(folder.run("vision learn --out new a=ball@2x.png").status, 0);
}

#[test]
fn the_classified_pixels_are_drawn() {
    let folder = learned();
    detect(&folder, "field.png --classes classes.png");
    let classes = image::open(folder.path("classes.png")).unwrap().into_rgb8();
    for (place, Rgb(expected)) in [
        ((40, 50), ORANGE),
        ((5, 5), GREEN),
        ((105, 5), Rgb([24; 3])),
    ] {
        let Rgb(drawn) = classes[place];
        assert!(
            drawn.iter().zip(expected).all(|(a, b)| a.abs_diff(b) <= 3),
            "{place:?}: {drawn:?}"
        );
    }
    for (options, reason) in [
        ("--classes field.png", "it is an input"),
        ("--classes a.png --out a.png", "a file each"),
    ] {
        folder
            .run(&format!(
                "vision detect field.png --colors colors {options}"
            ))
            .gives(2, "")
            .says(reason);
    }
}

#[test]
fn a_ball_of_another_size_is_rejected_with_the_reason_until_its_radius_is_given() {
    let folder = learned();
    let view = "field.png --height 42cm --tilt -12deg";
    let found = detect(&folder, view);
    assert_eq!(
        (&found["objects"], &found["rejected"][0]["x"]),
        (&json!([]), &json!(28))
    );
    let reason = found["rejected"][0]["reason"].as_str().unwrap();
    assert!(
        reason.contains("a radius of 11") && reason.ends_with("the ball's is 42 mm"),
        "{reason}"
    );
    let text = folder
        .run(&format!("vision detect --colors colors {view}"))
        .out;
    assert!(
        text.contains(&format!("no ball of 24 by 24 at 28, 38: {reason}")),
        "{text}"
    );
    let found = detect(&folder, &format!("{view} --ball-radius 11cm"));
    assert_eq!(
        (&found["objects"][0]["kind"], &found["rejected"]),
        (&json!("ball"), &json!([]))
    );
    folder
        .run("vision detect field.png --colors colors --lens 200deg")
        .gives(2, "")
        .says("`--fisheye`");
    assert_eq!(
        detect(&folder, "field.png --lens 200deg --fisheye 1")["objects"][0]["kind"],
        "ball"
    );
}

#[test]
fn a_plans_test_loads_a_picture_and_sees_what_the_command_does() {
    let folder = learned();
    folder.run("vision learn --out colors ball=orange.png carpet=green.png");
    let found = detect(&folder, "field.png --height 16cm --tilt -12deg");
    let plan = format!(
        r#"use std.files
use std.vision
test "the ball" {{
  let view = {{height: 16 cm, pan: 0 deg, tilt: -12 deg, roll: 0 deg}}
  let [ball] = vision.detect(vision.load("field.png"), vision.colors(files.read-text("colors")), view)
  assert ball.kind == :ball and abs(ball.distance - {} m) < 1 mm
}}"#,
        found["objects"][0]["distance"]
    );
    folder.write("sees.rpl", plan);
    let ran = folder.run("test sees.rpl");
    assert!(ran.status == 0 && ran.out.contains("1 passed"), "{ran:?}");
    for (path, reason) in [
        ("missing.png", "no such file"),
        ("colors", "it is not a PNG or JPEG image"),
    ] {
        folder.write(
            "bad.rpl",
            format!("use std.vision\nplan main() {{ print(vision.load(\"{path}\")) }}"),
        );
        folder
            .run("run bad.rpl")
            .gives(1, "")
            .says(&format!("cannot read `{path}`: {reason}"));
    }
    // The command lets a plan read any file, but a host allows only the plan's own folder.
    let elsewhere = learned();
    let outside = elsewhere.path("field.png");
    folder.write(
        "bad.rpl",
        format!("use std.vision\nplan main() {{ print(vision.load({outside:?})) }}"),
    );
    let outcome = rpl::host()
        .load_file(folder.path("bad.rpl"))
        .unwrap()
        .run_virtual();
    let fault = outcome.fault().unwrap().to_string();
    assert!(fault.contains("it is outside the folders"), "{fault}");
}
