//! Random programs that compute: loops, calls, records and lists, with some types that change and some errors.

use proptest::prelude::*;
use proptest::sample::select;

/// Each variable is printed when `work` ends, also if that is by an error or in the middle of a loop.
const FRAME: &str = "
use std.geometry (add, scale, distance, rotate, polar, dot)
const gain = 1.25
const corner = {x: 1 m, y: -2 m}
fluent level = 3

fn hide(x) -> Any { x }
fn fib(n: Int) -> Int { if n < 2 { n } else { fib(n - 1) + fib(n - 2) } }
fn is-even(n: Int) -> Bool { if n <= 0 { true } else { not is-odd(n - 1) == false } }
fn is-odd(n: Int) -> Bool { if n <= 0 { false } else { is-even(n - 1) } }
fn spiral(at, n: Int) { if n <= 0 { at } else { add(spiral({x: at.y, y: -at.x}, n - 1), at) } }
fn mixed(n: Int) -> Any { if n <= 0 { nil } else if n % 3 == 0 { mixed(n - 1) } else if mixed(n - 2) == nil { n } else { n / 2 } }
fn digits(n: Int, base: Int = 10) -> Int { var [left, total] = [abs(n), 0]; while left > 0 { total += left % base; left = left div base }; total }
fn grown(items, item) { append(items, item) }
fn first-above(items, bound) { for item in items { if item > bound { return item } }; bound }
fn swapped(p) { let {x, y} = p; {x: y, y: x} }
fn ackermann(a: Int, b: Int) -> Int { if a == 0 { b + 1 } else if b == 0 { ackermann(a - 1, 1) } else { ackermann(a - 1, ackermann(a, b - 1)) } }
fn weighed(items, by) { fold(items, 0, fn(sum, x) { var total = sum; for k in 0..by % 50 { total = (total + x * by + k) % 101 }; total }) }
fn twice(f, x) { f(f(x)) }
fn down(n: Int) -> Int { if n <= 0 { 0 } else { 1 + down(n - 1) } }

plan work() {
  var [i, j, f, g, l, t, b] = [1, 7, 0.5, -2.25, 1.5 m, 0.1 s, false]
  var [p, q, xs, ps] = [{x: 1 m, y: 2 m}, corner, [3, 1, 4], [corner, {y: 3 m, x: 0.5 m}]]
  var body = {at: p, mass: 2 kg, name: :a}
  fluent near = 2
  var d: Any = 0
  var weight: Float = 0.0
  var spot: {x: m, y: m} = corner
  var table = [0: 1]
  try { OUTER } finally { print(i, j, f, g, l, t, b, p, q, xs, ps, body, d, table, weight, spot) }
}
";

/// A capital letter in a form stands for an expression of that type. Each list starts with the forms that have none.
const EXPRESSIONS: [(char, usize, &[&str]); 8] = [
    (
        'I',
        8,
        &[
            "i",
            "j",
            "n",
            "2",
            "-3",
            "level",
            "len(xs)",
            "xs[n % len(xs)]",
            "(I + I)",
            "(I - I)",
            "(I * I % 1000)",
            "(I div 3)",
            "(I % 7)",
            "(I div -2)",
            "(I * 7_000_000 div 4_294_967_295)",
            "(n * 6_000_001 % 1000)",
            "ackermann(2, I % 4)",
            "weighed(xs, I)",
            "twice(if B { abs } else { fn(x) { x + 1 } }, I)",
            "(near + I)",
            "(I % (abs(I) + 1))",
            "(-I)",
            "fib(I % 9)",
            "digits(I)",
            "digits(I, base: 3)",
            "min(I, I)",
            "first-above(xs, I)",
            "down(I % 40)",
            "(if B { I } else { I })",
            "[I, I][1]",
            "fold(xs, I, fn(a, x) { (a + x * 3) % 101 })",
            "get(table, I % 3, 0)",
        ],
    ),
    (
        'F',
        5,
        &[
            "f",
            "g",
            "0.25",
            "gain",
            "-1.0",
            "(F + F)",
            "(F - F)",
            "(F * F + F)",
            "(F / F)",
            "(I * F)",
            "(I / 4)",
            "(F + I)",
            "(-F)",
            "(L / L)",
            "sqrt(F)",
            "abs(F)",
            "min(F, F)",
            "max(F, F)",
            "sin(F * 90 deg)",
            "cos(I * 15 deg)",
            "exp(min(F, 3.0))",
            "ln(F)",
            "pow(F, F)",
            "(F % 1.5)",
            "(F div 0.5)",
            "(dot(P, P) / 1 m^2)",
            "(atan2(L, L) / 1 deg)",
            "(if B { F } else { F })",
        ],
    ),
    (
        'L',
        5,
        &[
            "l",
            "p.x",
            "q.y",
            "30 cm",
            "body.at.y",
            "(L + L)",
            "(L - L)",
            "(L * F)",
            "(I * L)",
            "hypot(L, L)",
            "distance(P, P)",
            "sqrt(L * L)",
            "P.y",
            "max(L, L)",
            "(2 m/s * T)",
        ],
    ),
    (
        'T',
        3,
        &[
            "t",
            "100 ms",
            "0.3 s",
            "(T + T)",
            "(T - T)",
            "(T * I)",
            "min(T, T)",
            "(T % 1 s)",
        ],
    ),
    (
        'B',
        3,
        &[
            "b",
            "true",
            "n % 5 == 0",
            "I < I",
            "I <= I",
            "I == I",
            "I != 2",
            "I >= 3",
            "F < F",
            "F >= F",
            "F == F",
            "F != F",
            "I > F",
            "L <= L",
            "T == T",
            "T > T",
            "(B and B)",
            "(B or B)",
            "(not (B))",
            "((B) == b)",
            "is-even(I % 19)",
            "d == nil",
            "P == q",
            "body.name == :a",
            "hide(A) == A",
        ],
    ),
    (
        'P',
        4,
        &[
            "p",
            "q",
            "corner",
            "ps[n % len(ps)]",
            "({x: L, y: L})",
            "({y: L, x: L})",
            "add(P, P)",
            "scale(P, F)",
            "rotate(P, I * 10 deg)",
            "polar(L, 30 deg)",
            "swapped(P)",
            "spiral(P, I % 11)",
            "body.at",
            "({x: p.y, y: p.x})",
        ],
    ),
    (
        'A',
        4,
        &[
            "d",
            "nil",
            "i",
            "f",
            ":b",
            "\"{I}\"",
            "I",
            "F",
            "(B)",
            "P",
            "[I, F]",
            "(0..I)",
            "mixed(I % 17)",
            "(if n % 2 == 0 { hide(I) } else { F })",
        ],
    ),
    // Each of these goes wrong late in a loop, or not at all.
    (
        'E',
        8,
        &[
            "(1000 div (700 - n))",
            "(n * 20000000000000000 % 5)",
            "xs[n div 200]",
            "hide(if n > 500 { 1 m } else { 1 }) + 1",
            "down(n)",
            "hide(if n > 600 { 1 } else { p }).x / 1 m",
            "(n * 90000000000000 + 1) / 3",
            "(if n * 90000000000000 + 1 > 4.5e16 { 1 } else { 0 })",
        ],
    ),
];

const STATEMENTS: &[&str] = &[
    "i = I % 10000",
    "j += I % 100",
    "i = j",
    "f = F",
    "g = f",
    "g = g * 0.5 + F",
    "l = L",
    "t = T % 1 h",
    "t += 100 ms",
    "b = B",
    "p = P",
    "q = p",
    "p.x = L",
    "q.y += L",
    "d = A",
    "d = E",
    "weight = hide(if n < 700 { hide(I) } else { A })",
    "spot = scale(P, if n < 700 { hide(F) } else { T })",
    "xs[n % len(xs)] = I % 50",
    "if len(xs) < 9 { xs = append(xs, I) }",
    "if len(xs) < 9 { xs = grown(xs, I) }",
    "ps[n % 2].x += 1 cm",
    "ps[n % 2] = P",
    "ps = map(ps, fn(each) { scale(each, gain / 1.25) })",
    "body = {at: P, mass: body.mass, name: if B { :a } else { :b }}",
    "body.at = P",
    "if B { let [u, v] = [F, F]; f = v; g = u }",
    "if B { let {x, y} = P; l = x - y }",
    "if B { let kept = xs; xs[0] = I % 9; j += kept[0] }",
    "table[I % 3] = I",
    "for each in ps { l = (l + each.x) / 2 }",
    "for [key, value] in table { j += key }",
    "if n % 97 == 0 { print(n, A) }",
    "if n % 211 == 0 { level += 1; near = level }",
    "j = match hide(A) { nil -> 0, 2 -> 1, [u, _] -> 2, {x} -> 3, _ -> j }",
];

const BLOCKS: &[&str] = &[
    "S; S",
    "S; S",
    "if B { S }",
    "if B { S } else { S }",
    "for n in 0..I % 6 { S }",
    "for n in n..n + 3 { if B { continue }; S; if B { break } }",
    "for x in xs { j += x % 3; S }",
    "if true { var left = 3; while left > 0 and (B) { left -= 1; S } }",
    "try { S } catch error { j += 1 }",
];

/// Fills in forms, by a list of random numbers.
struct Writer(std::vec::IntoIter<u16>);

impl Writer {
    fn pick(&mut self, forms: &[&'static str]) -> &'static str {
        forms[usize::from(self.0.next().unwrap_or(0)) % forms.len()]
    }

    fn fill(&mut self, form: &str, depth: u8) -> String {
        let fill = |letter: char| match EXPRESSIONS.iter().find(|(known, ..)| *known == letter) {
            Some((_, leaves, forms)) => {
                let form = self.pick(if depth == 0 { &forms[..*leaves] } else { forms });
                self.fill(form, depth.saturating_sub(1))
            }
            None if letter == 'S' && depth > 0 => {
                let form = self.pick(BLOCKS);
                self.fill(form, depth - 1)
            }
            None if letter == 'S' => {
                let form = self.pick(STATEMENTS);
                self.fill(form, 2)
            }
            None => letter.to_string(),
        };
        form.chars().map(fill).collect()
    }
}

/// A program whose work is cancelled when a second branch has made so many steps, unless it ends before.
pub fn program() -> impl Strategy<Value = String> {
    let outer = select(
        &[
            "for n in 0..800 { BODY }",
            "var n = 0; while n < 800 { n += 1; BODY }",
            "race { for n in 0..800 { BODY }; wait 1 s }",
        ][..],
    );
    (
        outer,
        0..4_u8,
        prop::collection::vec(any::<u16>(), 400),
        1000..30_000,
    )
        .prop_map(|(outer, depth, numbers, steps)| {
            let body = Writer(numbers.into_iter()).fill("S; S", depth);
            let work = FRAME.replace("OUTER", &outer.replace("BODY", &body));
            format!("{work}plan main() {{ race {{ work(); for _ in 0..{steps} {{ }} }} }}")
        })
}
