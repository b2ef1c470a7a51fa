use std::fmt::Write;

use ndarray::{Array2, array};
use num_complex::{Complex64, c64};
use paradiag_formats::{Entries, read_matrix};
use proptest::prelude::*;

use crate::{assert_refused, read, real, seeded, with_file};

fn file(kind: &str, body: &str) -> String {
    format!("%%MatrixMarket {kind}\n{body}\n")
}

#[test]
fn skew_symmetry_negates_the_mirror_image() {
    let expected = real(&[[0.0, -1.5, 2.0], [1.5, 0.0, -4.0], [-2.0, 4.0, 0.0]]);
    let coordinate = file("matrix coordinate real skew-symmetric", "3 3 3\n2 1 1.5\n3 1 -2\n3 2 4");
    let array = file("matrix array real skew-symmetric", "3 3\n1.5\n-2\n4");
    assert_eq!(read("a.mtx", coordinate).unwrap(), expected);
    assert_eq!(read("a.mtx", array).unwrap(), expected);
}

#[test]
fn either_triangle_is_mirrored_and_the_diagonal_is_not_doubled() {
    for body in ["2 2 3\n1 1 -2\n2 1 0.5\n2 2 -3", "2 2 3\n1 1 -2\n1 2 0.5\n2 2 -3"] {
        let matrix = read("a.mtx", file("matrix coordinate real symmetric", body));
        assert_eq!(matrix.unwrap(), real(&[[-2.0, 0.5], [0.5, -3.0]]));
    }
}

#[test]
fn spelling_and_layout_do_not_matter() {
    for text in [
        "%%MatrixMarket MATRIX Coordinate REAL General\n\n 2 2 2\n\n1\t2 7.\n\n2 1 -2.5E-1\n\n",
        "%%MatrixMarket matrix coordinate real general\r\n2 2 2\r\n1 2 7\r\n2 1 -0.25\r\n",
        "%%matrixmarket matrix coordinate double general\r2 2 2\r1 2 0.7D+01\r2 1 -25d-2",
        "\n  %MatrixMarket matrix coordinate real general\n %c\n2 2 2\n1 2 +7 % c\n%\n2 1 −.25",
        "%%MatrixMarket matrix coordinate real general\n2 2 2\n1.0e+00 2.0e+00 7\n2 1 -0.25\n",
        "%%MatrixMarket matrix array real general\n2 2\n0\n-0.25\n7\n0\n",
    ] {
        assert_eq!(read("any.txt", text).unwrap(), real(&[[0.0, 7.0], [-0.25, 0.0]]), "{text}");
    }
}

#[test]
fn vectors_and_patterns() {
    let column = real(&[[4.0], [0.0], [5.0]]);
    assert_eq!(read("v.mtx", file("vector array integer general", "3\n4\n0\n5")).unwrap(), column);
    assert_eq!(read("v.mtx", file("vector coordinate real", "3 2\n3 5\n1 4")).unwrap(), column);
    let pattern = file("matrix coordinate pattern symmetric", "2 2 1\n2 1");
    assert_eq!(read("p.mtx", pattern).unwrap(), real(&[[0.0, 1.0], [1.0, 0.0]]));
}

#[test]
fn triplets_are_sorted_and_summed() {
    let text = file("matrix coordinate real general", "2 3 5\n2 1 1\n1 3 2\n2 1 4\n2 2 1\n2 2 -1");
    let matrix = with_file("a.mtx", text, |path| read_matrix(path)).unwrap();
    assert_eq!((matrix.rows, matrix.columns), (2, 3));
    assert_eq!(matrix.entries, Entries::Real(vec![(0, 2, 2.0), (1, 0, 5.0)]));
}

#[test]
fn hermitian_symmetry_conjugates() {
    let text = file("matrix array complex hermitian", "2 2\n1 0\n2 3\n4 0");
    let expected = array![[c64(1, 0), c64(2, -3)], [c64(2, 3), c64(4, 0)]];
    assert_eq!(read("a.mtx", text).unwrap().into_complex(), expected.into_dyn());
}

#[test]
fn faults_are_named_with_their_line() {
    for (body, words) in [
        ("2 2 2\n1 1 1\n3 1 1", "line 4: the row index `3` is not between 1 and 2"),
        ("2 2 1\n1 0 1", "line 3: the column index `0`"),
        ("2 2 1\n1 1.5 1", "line 3: the column index"),
        ("2 2 1\n\n1 1", "line 4: the entry lacks its value"),
        ("2 2 1\n1 1 1 2", "line 3: `2` is more than"),
        ("2 2 1\n1 1 1,5", "line 3: `1,5` is not a number"),
        ("2 2 1\n1 1 1e999", "line 3: `1e999` is not a finite number"),
        ("2 2 2\n1 1 1e308\n1 1 1e308", "overflows"),
        ("2 2 1\n1 1 1\n2 2 1", "line 2: the header gives 1 entries, but the file holds 2"),
        ("2 2 99999999\n1 1 1", "line 2: the header gives 99999999 entries"),
        ("2 2 99999999999999999999999\n1 1 1", "limit"),
        ("2 9999999999 1\n1 1 1", "limit"),
        ("9999999 9999999 1\n1 1 1", "limit"),
        ("2 2", "line 2: expected the size"),
        ("0 0 0", "no values"),
        ("", "no size line"),
    ] {
        assert_refused("a.mtx", file("matrix coordinate real general", body), words);
    }
    assert_refused("a.mtx", "2 2 1\n1 1 1\n", "no banner");
    assert_refused("a.mtx", file("matrix coordinate real", "1 1 0"), "symmetry is missing");
    assert_refused("a.mtx", file("matrix array pattern general", "1 1"), "`coordinate`");
    assert_refused("a.mtx", file("matrix array real general", "9999 9999\n1"), "holds 1");
    let symmetric = |body| file("matrix coordinate real symmetric", body);
    assert_refused("a.mtx", symmetric("2 3 0"), "symmetry");
    assert_refused("a.mtx", symmetric("2 2 2\n2 1 1\n1 2 1"), "line 4: the banner's symmetry");
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn each_symmetry_and_format_gives_the_whole_matrix(
        n in 1..8_usize,
        parts in prop::collection::vec((-1e3..1e3, -1e3..1e3), 49),
        symmetry in prop::sample::select(&["general", "symmetric", "skew-symmetric", "hermitian"][..]),
        coordinate: bool,
    ) {
        let a = Array2::from_shape_fn((n, n), |(i, j)| Complex64::new(parts[7 * i + j].0, parts[7 * i + j].1));
        let (whole, below): (_, fn(usize, usize) -> bool) = match symmetry {
            "general" => (a, |_, _| true),
            "symmetric" => (&a + &a.t(), |i, j| i >= j),
            "skew-symmetric" => (&a - &a.t(), |i, j| i > j),
            _ => (&a + &a.t().mapv(|z| z.conj()), |i, j| i >= j),
        };
        let mut body = String::new();
        for ((j, i), z) in whole.t().indexed_iter().filter(|&((j, i), _)| below(i, j)) {
            let position = if coordinate { format!("{} {}", i + 1, j + 1) } else { String::new() };
            writeln!(body, "{position} {:e} {:e}", z.re, z.im).unwrap();
        }
        let (format, count) =
            if coordinate { ("coordinate", body.lines().count().to_string()) } else { ("array", String::new()) };
        let text = file(&format!("matrix {format} complex {symmetry}"), &format!("{n} {n} {count}\n{body}"));
        prop_assert_eq!(read("a.mtx", text).unwrap().into_complex(), whole.into_dyn());
    }
}
