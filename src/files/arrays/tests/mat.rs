//! MAT-files that no tool at hand writes: big-endian, packed, and hostile ones.

use std::io::Read;

use flate2::Compression;
use flate2::read::ZlibEncoder;

use super::{Sample, assert_refused, channel, real};

/// Builds MAT-files in either byte order.
#[derive(Clone, Copy)]
pub(super) struct MatBuilder {
    pub big_endian: bool,
}

pub(super) const MAT: MatBuilder = MatBuilder { big_endian: false };

impl MatBuilder {
    fn order<const N: usize>(self, numbers: impl IntoIterator<Item = [u8; N]>) -> Vec<u8> {
        let turn = |mut little: [u8; N]| {
            if self.big_endian {
                little.reverse();
            }
            little
        };
        numbers.into_iter().flat_map(turn).collect()
    }

    fn words(self, words: &[u32]) -> Vec<u8> {
        self.order(words.iter().map(|word| word.to_le_bytes()))
    }

    fn element(self, tag: u32, body: &[u8]) -> Vec<u8> {
        let length = body.len() as u32;
        let mut element = match length {
            1..=4 => [&self.words(&[length << 16 | tag]), body].concat(),
            _ => [&self.words(&[tag, length]), body].concat(),
        };
        element.resize(element.len().next_multiple_of(8), 0);
        element
    }

    fn array(self, name: &str, flags: u32, shape: &[u32], rest: &[Vec<u8>]) -> Vec<u8> {
        let header = [
            self.element(6, &self.words(&[flags, 0])),
            self.element(5, &self.words(shape)),
            self.element(1, name.as_bytes()),
        ];
        self.element(14, &[header.concat(), rest.concat()].concat())
    }

    fn parts(self) -> [Vec<u8>; 2] {
        let values = channel().reversed_axes();
        let real = self.order(values.iter().map(|value| value.re.to_le_bytes()));
        [real, self.order(values.iter().map(|value| value.im.to_le_bytes()))]
    }

    pub fn channel(self, name: &str) -> Vec<u8> {
        self.array(name, 0x806, &[2, 3], &self.parts().map(|part| self.element(9, &part)))
    }

    /// A sparse matrix `S`, from the row of each value and the first value of each column.
    fn sparse(self, shape: &[u32], rows: &[u32], starts: &[u32], values: &[u8]) -> Vec<u8> {
        let indices = [rows, starts].map(|indices| self.element(5, &self.words(indices)));
        self.array("S", 5, shape, &[indices.concat(), self.element(2, values)])
    }

    /// A struct `s` whose field `c` is a cell of nothing and the channel.
    pub fn nested(self) -> Vec<u8> {
        let cell = self.array("", 1, &[1, 2], &[self.element(14, &[]), self.channel("")]);
        let names = [self.element(5, &self.words(&[2])), self.element(1, b"c\0")];
        self.array("s", 2, &[1, 1], &[names.concat(), cell])
    }

    pub fn compressed(self, variable: &[u8]) -> Vec<u8> {
        let mut packed = Vec::new();
        ZlibEncoder::new(variable, Compression::fast()).read_to_end(&mut packed).unwrap();
        [self.words(&[15, packed.len() as u32]), packed].concat()
    }

    pub fn file(self, variables: &[Vec<u8>]) -> Vec<u8> {
        let text = format!("{:124}", "MATLAB 5.0 MAT-file").into_bytes();
        [text, self.order([[0, 1], *b"IM"]), variables.concat()].concat()
    }

    pub fn level_4(self) -> Vec<u8> {
        let header = self.words(&[if self.big_endian { 1000 } else { 0 }, 2, 3, 1, 2]);
        [header, b"H\0".to_vec(), self.parts().concat()].concat()
    }
}

#[test]
fn either_byte_order_plain_or_compressed() {
    for mat in [MAT, MatBuilder { big_endian: true }] {
        let packed = mat.element(3, &mat.order([-300_i16, 2].map(i16::to_le_bytes)));
        let sparse = mat.sparse(&[2, 3], &[0, 1], &[0, 1, 1, 2], &[5, 7]);
        let plain = [mat.channel("H"), mat.nested(), sparse, mat.array("p", 6, &[1, 2], &[packed])];
        for variables in [plain.clone().map(|variable| mat.compressed(&variable)), plain] {
            let sample = Sample::new(mat.file(&variables));
            assert_eq!(sample.values("H"), channel());
            assert_eq!(sample.values("s.c{2}"), channel());
            assert_eq!(sample.values("S"), real(&[[5., 0., 0.], [0., 0., 7.]]));
            assert_eq!(sample.values("p"), real(&[[-300., 2.]]));
        }
        assert_eq!(Sample::new(mat.level_4()).values(""), channel());
    }
}

#[test]
fn objects_are_listed_and_do_not_block_their_neighbours() {
    let object = |name: &str, class: &str| {
        let words = [name, "MCOS", class].map(|word| MAT.element(1, word.as_bytes()));
        MAT.element(14, &[MAT.element(6, &MAT.words(&[17, 0])), words.concat()].concat())
    };
    let (handle, store) = (MAT.array("f", 16, &[1, 1], &[]), MAT.array("", 9, &[0, 0], &[]));
    let sample = Sample::new(MAT.file(&[object("t", "string"), handle, MAT.channel("H"), store]));
    let variables = sample.list().unwrap().variables;
    let listed: Vec<_> = variables.iter().map(|at| format!("{} {}", at.name, at.class)).collect();
    assert_eq!(listed, ["t string object", "f function handle", "H double complex"]);
    assert_eq!(sample.values(""), channel());

    // A table may well be the channel, so its neighbour is not taken unasked.
    let sample = Sample::new(MAT.file(&[object("T", "table"), MAT.channel("H")]));
    assert_refused(sample.read("T"), "table2array");
    assert_refused(sample.read(""), "T, which cannot be read");
}

#[test]
fn claims_are_checked_before_they_are_believed() {
    let numbers = [MAT.element(9, &[0; 16])];
    let huge = i32::MAX as u32;
    let deep = (0..40).fold(MAT.channel(""), |inner, _| MAT.array("c", 1, &[1, 1], &[inner]));
    let mut bomb = MAT.array("H", 6, &[1 << 14, 1 << 14], &[]);
    bomb[4..8].copy_from_slice(&(1_u32 << 31).to_le_bytes());
    for (variable, words) in [
        (MAT.array("H", 6, &[1000, 1000], &numbers), "shape calls for 1000000"),
        (MAT.array("H", 6, &[huge, huge, huge], &numbers), "limit of 2^48"),
        (MAT.array("H", 6, &[u32::MAX, 1], &numbers), "negative"),
        (MAT.array("H", 6, &[1; 33], &numbers), "past the limit"),
        (MAT.array("H", 0x806, &[1, 2], &numbers), "truncated"),
        (MAT.array("c", 1, &[huge, 1], &[]), "cannot fit"),
        (MAT.sparse(&[2, 3], &[2, 1], &[0, 1, 1, 2], &[5, 7]), "out of order or range"),
        (deep, "limit of 32 levels"),
        (MAT.compressed(&bomb), "decompression limit"),
    ] {
        let sample = Sample::new(MAT.file(&[variable]));
        assert_refused(sample.read(""), words);
        assert_refused(sample.list(), words);
    }
}

#[test]
fn a_vast_sparse_matrix_gives_its_slices() {
    let sample = Sample::new(MAT.file(&[MAT.sparse(&[1 << 30, 2], &[1], &[0, 1, 1], &[5])]));
    assert_eq!(sample.values("S(1:2,:)"), real(&[[0., 0.], [5., 0.]]));
    assert_refused(sample.read(""), "limit of 2097152 entries");
}
