//! The stages of `std.vision`, each against a plain statement of what it should give.

use proptest::prelude::*;
use rpl_runtime::Limits;
use rpl_stdlib::vision::*;
use std::sync::LazyLock;

const ORANGE: [u8; 3] = [255, 128, 0];
const GREEN: [u8; 3] = [0, 160, 0];
const PAINTS: [(&str, [u8; 3]); 7] = [
    ("orange", ORANGE),
    ("green", GREEN),
    ("white", [255; 3]),
    ("blue", [0, 0, 255]),
    ("yellow", [255, 255, 0]),
    ("pink", [255, 105, 180]),
    ("black", [0; 3]),
];

static TABLE: LazyLock<ColorTable> = LazyLock::new(|| learned(&PAINTS));

fn painted(width: usize, height: usize, paint: impl Fn(f64, f64) -> [u8; 3]) -> Image {
    let pixels = (0..width * height)
        .flat_map(|index| paint((index % width) as f64 + 0.5, (index / width) as f64 + 0.5));
    Image::from_rgb(width, height, &pixels.collect::<Vec<_>>()).unwrap()
}

fn learned(paints: &[(&str, [u8; 3])]) -> ColorTable {
    let samples: Vec<_> = paints
        .iter()
        .map(|&(name, paint)| (name.into(), painted(1, 1, |_, _| paint)))
        .collect();
    ColorTable::learn(&samples, &[]).unwrap()
}

fn name(table: &ColorTable, paint: [u8; 3]) -> String {
    table
        .name(table.classify(&painted(1, 1, |_, _| paint)).pixels[0])
        .to_string()
}

fn kinds(image: &Image) -> Vec<String> {
    let sightings =
        Segmented::new(image, &TABLE, None).sightings(None, Lens::default(), &Objects::default());
    sightings
        .iter()
        .map(|sighting| sighting.kind.to_string())
        .collect()
}

#[test]
fn a_flat_sample_matches_its_paint_in_other_light() {
    for (color, paint) in PAINTS {
        for light in [0.8, 0.9, 1.0, 1.1, 1.2] {
            assert_eq!(
                name(&TABLE, paint.map(|part| (f64::from(part) * light) as u8)),
                color,
                "{light}"
            );
        }
    }
}

#[test]
fn what_is_unlike_every_sample_is_unknown() {
    let only_orange = learned(&PAINTS[..1]);
    for paint in [
        [255, 0, 0],
        [128; 3],
        [0, 255, 255],
        [128, 0, 128],
        [90, 45, 0],
        [255, 205, 160],
    ] {
        assert_eq!(
            [name(&TABLE, paint), name(&only_orange, paint)],
            ["unknown"; 2],
            "{paint:?}"
        );
    }
    assert!(
        PAINTS[1..]
            .iter()
            .all(|&(_, paint)| name(&only_orange, paint) == "unknown")
    );
}

#[test]
fn what_is_equally_like_two_colours_is_unknown() {
    assert_eq!(
        name(&learned(&[("one", ORANGE), ("other", ORANGE)]), ORANGE),
        "unknown"
    );
    let close = learned(&[("one", ORANGE), ("other", [255, 140, 0])]);
    assert_eq!(
        [name(&close, ORANGE), name(&close, [255, 140, 0])],
        ["one", "other"]
    );
}

#[test]
fn a_repeated_name_covers_the_light_between_its_samples_but_not_the_hues() {
    let table = learned(&[
        ("red", [250, 0, 15]),
        ("red", [100, 6, 0]),
        ("mark", GREEN),
        ("mark", [0, 0, 160]),
    ]);
    let names = [[170, 0, 0], GREEN, [0, 0, 160], [0, 160, 160]].map(|paint| name(&table, paint));
    assert_eq!(names, ["red", "mark", "mark", "unknown"]);
}

#[test]
fn background_at_the_rim_of_a_sample_is_not_learned() {
    let ball = painted(40, 40, |x, y| {
        if libm::hypot(x - 20.0, y - 20.0) < 19.0 {
            ORANGE
        } else {
            GREEN
        }
    });
    let table = ColorTable::learn(&[("orange".into(), ball)], &[]).unwrap();
    assert_eq!(
        [ORANGE, GREEN, [160, 150, 0]].map(|paint| name(&table, paint)),
        ["orange", "unknown", "unknown"]
    );
}

#[test]
fn white_specks_in_a_dark_sample_are_not_learned() {
    let starry = painted(20, 20, |x, y| {
        if x < 4.0 {
            [220; 3]
        } else {
            [50, 45, 90 + y as u8]
        }
    });
    let table = ColorTable::learn(&[("navy".into(), starry)], &[]).unwrap();
    assert_eq!(
        [[50, 45, 100], [220; 3], [120; 3]].map(|paint| name(&table, paint)),
        ["navy", "unknown", "unknown"]
    );
}

#[test]
fn calibration_recovers_the_lens_and_makes_a_page_even() {
    let (lens, [columns, rows]) = (
        Correction {
            alpha: [-0.5, -0.3, -0.2],
            beta: [4.0, 20.0, 50.0],
        },
        radii_squared(80, 60),
    );
    let page = |paint: [u8; 3]| {
        let observed = |index: usize| {
            let (channel, pixel) = (index % 3, index / 3);
            let actual = f64::from(to_ycrcb(paint)[channel]);
            (actual
                + (lens.alpha[channel] * actual + lens.beta[channel])
                    * (columns[pixel % 80] + rows[pixel / 80]))
                .round() as u8
        };
        Image::from_ycrcb(80, 60, &Vec::from_iter((0..80 * 60 * 3).map(observed))).unwrap()
    };
    let pages = [[220; 3], ORANGE, [40, 60, 200], GREEN].map(page);
    let found = Correction::calibrate(&pages).unwrap();
    for channel in 0..3 {
        assert!(
            (found.alpha[channel] - lens.alpha[channel]).abs() < 0.01,
            "{found:?}"
        );
        assert!(
            (found.beta[channel] - lens.beta[channel]).abs() < 1.0,
            "{found:?}"
        );
    }
    let samples = [("orange".into(), painted(2, 2, |_, _| ORANGE))];
    let recognised = |pages: &[Image]| {
        ColorTable::learn(&samples, pages)
            .unwrap()
            .recognises("orange", &page(ORANGE))
    };
    assert_eq!([recognised(&pages), recognised(&pages[1..2])], [1.0; 2]);
    assert!(recognised(&[]) < 0.9);
    assert!(Correction::calibrate(&[painted(1, 1, |_, _| GREEN)]).is_err());
}

#[test]
fn only_what_is_round_is_a_ball() {
    let on_green = |inside: fn(f64, f64) -> bool| {
        kinds(&painted(208, 160, |x, y| {
            if inside(x - 90.0, y - 70.0) {
                ORANGE
            } else {
                GREEN
            }
        }))
    };
    assert_eq!(on_green(|x, y| libm::hypot(x, y) < 20.0), ["ball"]);
    assert_eq!(
        on_green(|x, y| libm::hypot(x, y) < 20.0 && x < 8.0),
        ["ball"]
    );
    assert_eq!(on_green(|x, y| libm::hypot(x, y) < 4.0), ["ball"]);
    let others: [fn(f64, f64) -> bool; 5] = [
        |x, y| x.abs().max(y.abs()) < 20.0,
        |x, y| x.abs().max(y.abs()) < 8.0,
        |x, y| libm::hypot(x / 2.0, y) < 15.0,
        |x, y| (17.0..20.0).contains(&libm::hypot(x, y)),
        |_, _| true,
    ];
    for (index, shape) in others.into_iter().enumerate() {
        assert!(on_green(shape).is_empty(), "{index}");
    }
}

#[test]
fn a_ball_is_ranged_at_any_resolution_and_in_a_corner() {
    let (view, centre) = (
        View {
            height: 0.16,
            ..View::default()
        },
        glam::DVec3::new(0.45, 0.17, -0.118),
    );
    for (width, height) in [(104, 80), (640, 480), (1920, 1440)] {
        let projection = Projection::new(width, height, view, Lens::default());
        let is_ball = |x, y| {
            projection
                .ray((x, y).into())
                .normalize()
                .cross(centre)
                .length()
                < 0.042
        };
        let image = painted(
            width,
            height,
            |x, y| if is_ball(x, y) { ORANGE } else { GREEN },
        );
        let seen = Segmented::new(&image, &TABLE, None).sightings(
            Some(view),
            Lens::default(),
            &Objects::default(),
        );
        assert!(
            (seen[0].distance / centre.truncate().length() - 1.0).abs() < 0.02,
            "{seen:?}"
        );
        assert!(
            (seen[0].bearing - centre.truncate().to_angle()).abs() < 0.003,
            "{seen:?}"
        );
    }
}

#[test]
fn flat_posts_and_goals_are_named_from_left_to_right() {
    let image = painted(208, 160, |x, y| match (x as u32, y as u32) {
        (20..36, 30..46) | (180..196, 46..62) => PAINTS[5].1,
        (20..36, 46..62) | (60..140, 60..90) => PAINTS[3].1,
        (180..196, 30..46) => PAINTS[4].1,
        _ => GREEN,
    });
    assert_eq!(kinds(&image), ["pink-blue", "blue-goal", "yellow-pink"]);
}

#[test]
fn sizes_are_checked_at_their_edges() {
    let refusal = |width, height| {
        Image::from_ycrcb(width, height, &[])
            .unwrap_err()
            .to_string()
    };
    assert!(refusal(0, 5).contains("empty"));
    assert!(refusal(Limits::IMAGE_PIXELS, 1).contains("takes 201326592 bytes, but there are 0"));
    assert!(refusal(Limits::IMAGE_PIXELS + 1, 1).contains("over the limit"));
    assert!(refusal(usize::MAX, usize::MAX).contains("over the limit"));
    let mut samples: Vec<_> = (0..MAX_SHADES)
        .map(|number| (number.to_string().into(), painted(1, 1, |_, _| GREEN)))
        .collect();
    samples[MAX_SHADES - 1].1 = painted(1, 1, |_, _| ORANGE);
    assert_eq!(
        name(&ColorTable::learn(&samples, &[]).unwrap(), ORANGE),
        "254"
    );
    samples.push(("more".into(), painted(1, 1, |_, _| GREEN)));
    assert!(ColorTable::learn(&samples, &[]).is_err());
}

#[test]
fn a_table_survives_its_text() {
    let read = ColorTable::from_text(&TABLE.to_text()).unwrap();
    let rainbow = painted(256, 256, |x, y| [x as u8, y as u8, (x * y) as u8]);
    assert_eq!(read.to_text(), TABLE.to_text());
    assert!(read.classify(&rainbow).pixels == TABLE.classify(&rainbow).pixels);
}

/// A glossy ball with a dark underside, 30 pixels wide, on a carpet. `light` scales it all.
fn glossy(light: f64) -> Image {
    painted(208, 160, |x, y| {
        let (x, y) = ((x - 90.0) / 15.0, (y - 70.0) / 15.0);
        let (paint, shade, gloss) = if libm::hypot(x, y) < 1.0 {
            (
                ORANGE,
                0.65 - 0.4 * y,
                200.0 * (1.0 - 2.0 * libm::hypot(x, y + 0.55)).max(0.0),
            )
        } else {
            (GREEN, 1.0, 0.0)
        };
        paint.map(|part| ((f64::from(part) * shade + gloss) * light) as u8)
    })
}

#[test]
fn a_ball_is_found_with_a_highlight_and_a_dark_underside_and_in_shadow() {
    for light in [0.6, 1.0, 1.2] {
        assert_eq!(kinds(&glossy(light)), ["ball"], "{light}");
    }
}

#[test]
fn a_disc_of_another_hue_is_no_ball_although_the_table_lacks_that_hue() {
    let table = learned(&PAINTS[..2]);
    for paint in [[255, 0, 0], [255, 255, 0], [255, 0, 255], [255; 3]] {
        let image = painted(208, 160, |x, y| {
            if libm::hypot(x - 90.0, y - 70.0) < 15.0 {
                paint
            } else {
                GREEN
            }
        });
        let seen = Segmented::new(&image, &table, None).sightings(
            None,
            Lens::default(),
            &Objects::default(),
        );
        assert_eq!(seen, [], "{paint:?}");
    }
}

#[test]
fn each_pixel_format_gives_the_same_image_with_any_stride_and_odd_sides() {
    use PixelFormat::*;
    // Squares of four pixels share a colour, as the YUV formats need.
    let rgb = |x: usize, y: usize| [(40 + x / 2 * 70) as u8, (200 - y / 2 * 90) as u8, 60];
    for (width, height, padding) in [(4usize, 4usize, 0), (4, 2, 5), (5, 3, 0), (1, 1, 3)] {
        let expected = painted(width, height, |x, y| rgb(x as usize, y as usize));
        for format in [Rgb, Bgr, Yuyv, YuyvFull, Nv12, Nv12Full] {
            // BT.601, as Y, U and V.
            let yuv = |x, y| {
                let [r, g, b] = rgb(x, y).map(f64::from);
                let luma = 0.299 * r + 0.587 * g + 0.114 * b;
                let (black, span, swing) = if matches!(format, Yuyv | Nv12) {
                    (16.0, 219.0, 224.0)
                } else {
                    (0.0, 255.0, 255.0)
                };
                let chroma = |difference: f64| 128.0 + difference * swing / 255.0;
                [
                    black + luma * span / 255.0,
                    chroma((b - luma) / 1.772),
                    chroma((r - luma) / 1.402),
                ]
                .map(|it| it.round() as u8)
            };
            let pairs = || (0..width).step_by(2);
            let row = |y: usize| -> Vec<u8> {
                match format {
                    Rgb => (0..width).flat_map(|x| rgb(x, y)).collect(),
                    Bgr => (0..width)
                        .flat_map(|x| rgb(x, y).into_iter().rev())
                        .collect(),
                    Yuyv | YuyvFull => pairs()
                        .flat_map(|x| [0, 1, 0, 2].map(|part| yuv(x, y)[part]))
                        .collect(),
                    _ if y < height => pairs().flat_map(|x| [yuv(x, y)[0]; 2]).collect(),
                    _ => pairs()
                        .flat_map(|x| [1, 2].map(|part| yuv(x, 2 * (y - height))[part]))
                        .collect(),
                }
            };
            let count = height
                + if matches!(format, Nv12 | Nv12Full) {
                    height.div_ceil(2)
                } else {
                    0
                };
            let bytes = Vec::from_iter((0..count).map(row)).join(&vec![7; padding][..]);
            let stride = (padding > 0).then(|| row(0).len() + padding);
            let read = |bytes: &[u8]| Image::from_frame(format, width, height, stride, bytes);
            let image = read(&bytes).unwrap();
            let levels = image
                .pixels()
                .as_flattened()
                .iter()
                .zip(expected.pixels().as_flattened());
            assert!(
                levels.clone().all(|(a, b)| a.abs_diff(*b) <= 1),
                "{format:?} {width}: {:?}",
                Vec::from_iter(levels)
            );
            assert_eq!(
                read(&[&bytes[..], &vec![0; padding]].concat()).unwrap(),
                image
            );
            assert!(
                read(&bytes[1..])
                    .unwrap_err()
                    .to_string()
                    .contains("but there are")
            );
            assert!(read(&[&bytes[..], &vec![0; padding + 1]].concat()).is_err());
        }
    }
    let refusal = |stride| {
        Image::from_frame(Bgr, 2, 2, Some(stride), &[0; 12])
            .unwrap_err()
            .to_string()
    };
    assert!(
        refusal(5).contains("takes 6 bytes, but the stride is 5")
            && refusal(usize::MAX).contains("there are 12")
    );
}

/// The blobs by filling from each pixel, as class, count and box.
fn flooded(classes: &Classes) -> Vec<(u8, u32, [u32; 4])> {
    let (mut left, width, mut blobs) = (classes.pixels.clone(), classes.width, Vec::new());
    while let Some(first) = left.iter().position(|&class| class != UNKNOWN) {
        let (class, mut members, mut next) = (std::mem::take(&mut left[first]), vec![first], 0);
        while let Some(&member) = members.get(next) {
            let touches = |other: usize| {
                (other % width)
                    .abs_diff(member % width)
                    .max((other / width).abs_diff(member / width))
                    == 1
            };
            let found: Vec<usize> = (0..left.len())
                .filter(|&other| left[other] == class && touches(other))
                .collect();
            found.iter().for_each(|&other| left[other] = UNKNOWN);
            members.extend(found);
            next += 1;
        }
        let (xs, ys) = (
            members.iter().map(|at| at % width),
            members.iter().map(|at| at / width),
        );
        let sides = [xs.clone().min(), ys.clone().min(), xs.max(), ys.max()]
            .map(|side| side.unwrap() as u32);
        blobs.push((class, members.len() as u32, sides));
    }
    blobs
}

proptest! {
    #[test]
    fn blobs_are_those_of_a_flood_fill(width in 1..30usize, runs in prop::collection::vec((0..3u8, 1..12usize), 30..90)) {
        let mut pixels: Vec<u8> = runs.into_iter().flat_map(|(class, length)| vec![class; length * length / 11 + 1]).collect();
        pixels.truncate(pixels.len() / width * width);
        let classes = Classes { width, height: pixels.len() / width, pixels };
        let plain = |Blob { class, pixels, bounds }| (class, pixels, [bounds.left, bounds.top, bounds.right - 1, bounds.bottom - 1]);
        let (mut found, mut expected) = (Vec::from_iter(classes.blobs(1).into_iter().map(plain)), flooded(&classes));
        prop_assert!(found.is_sorted_by(|a, b| a.1 >= b.1));
        found.sort();
        expected.sort();
        prop_assert_eq!(found, expected);
    }

    #[test]
    fn any_image_in_any_view_gives_finite_sightings(
        (width, height) in (1..90usize, 1..70usize),
        patches in prop::collection::vec((0..7usize, 0.0..90.0, 0.0..70.0, 0.5..30.0f64, any::<bool>()), 0..40),
        [pan, tilt, roll] in prop::array::uniform3(prop_oneof![-0.5..0.5, -7.0..7.0, Just(-std::f64::consts::FRAC_PI_2)]),
        camera in prop_oneof![0.01..2.0, Just(1e300), Just(1e-300)],
        across in 1e-6..3.1,
        fisheye in prop_oneof![Just(0.0), 0.0..=1.0],
    ) {
        let image = painted(width, height, |x, y| {
            let covers = |&&(_, left, top, size, round): &&(usize, f64, f64, f64, bool)| {
                size > if round { libm::hypot(x - left, y - top) } else { (x - left).abs().max((y - top).abs()) }
            };
            patches.iter().find(covers).map_or(GREEN, |patch| PAINTS[patch.0].1)
        });
        let (segmented, view) = (Segmented::new(&image, &TABLE, None), View { height: camera, pan, tilt, roll });
        for view in [Some(view), None] {
            let findings = segmented.search(view, Lens { across, up: None, fisheye }, &Objects::default());
            prop_assert!(findings.sightings.iter().all(|it| it.distance >= 0.0 && it.distance.is_finite() && it.bearing.abs() < 3.15));
            prop_assert_eq!(marked(&image, &segmented.blobs, &findings).width(), width);
        }
    }

    #[test]
    fn a_changed_byte_gives_an_error_or_an_image_and_a_short_file_never_a_wrong_one(
        is_png: bool, at: prop::sample::Index, byte: u8,
    ) {
        let image = painted(24, 16, |x, y| [x as u8 * 10, y as u8 * 15, 90]);
        let mut file = if is_png { image.to_png() } else { image.to_jpeg(80) }.unwrap();
        let (at, whole) = (at.index(file.len()), Image::decode(&file).unwrap());
        prop_assert!(Image::decode(&file[..at]).ok().is_none_or(|short| short == whole));
        file[at] = byte;
        prop_assert!(Image::decode(&file).ok().is_none_or(|changed| !changed.pixels().is_empty()));
    }
}
