//! Compiled semirings against the general one, shared storage against copies, and the byte form.
//! The meaning of each operation is checked against SuiteSparse, through a server.

use std::hash::{BuildHasher, RandomState};

use fastrand::Rng;

use super::*;
use crate::Unlimited;
use crate::blocks::{Batch, Tensor};
use crate::matrix::Indices;
use crate::operator::{BinaryOp, Monoid, Named, SemiringName};
use crate::testing::{Model, model_of, random_dimension, random_edges, random_matrix, reversed};

fn random_value(rng: &mut Rng, shape: Shape) -> Sparse {
    let (nrows, ncols) = shape.dimensions();
    let element = ElementType::NAMES[rng.usize(..7)].1;
    Sparse::new(shape, element, random_matrix(rng, nrows, ncols).map(|v| element.of_int(v.int())))
}

fn random_shape(rng: &mut Rng) -> Shape {
    let (nrows, ncols) = (random_dimension(rng), random_dimension(rng));
    if rng.bool() { Shape::Matrix { nrows, ncols } } else { Shape::Vector { size: ncols } }
}

fn random_semiring(rng: &mut Rng) -> SemiringName {
    let monoid = ["plus", "min", "any", "lor"][rng.usize(..4)];
    let multiplier = ["times", "plus", "first", "second", "pair", "land", "minus"][rng.usize(..7)];
    SemiringName::parse(&format!("{monoid}_{multiplier}")).unwrap()
}

#[test]
fn products_match_operators_applied_one_by_one() {
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let (inner, ncols) = (random_dimension(rng), random_dimension(rng));
        let u = random_value(rng, Shape::Vector { size: inner });
        let a = random_value(rng, Shape::Matrix { nrows: inner, ncols });
        let (name, options) = (random_semiring(rng), Options::new(&Unlimited));
        let crate::operator::Multiplier::Values(op) = name.multiplier else { unreachable!() };

        let input = name.input(u.element.promote(a.element));
        let output = name.monoid.domain(input);
        let mut expected = Model::new();
        let rows = a.plain_rows();
        for (_, k, x) in u.plain_rows().entries() {
            for (j, y) in rows.row(k).iter() {
                let term = op.apply(input, u.element.cast(x, input), a.element.cast(y, input));
                let term = input.cast(term, output);
                let add = |sum: &mut Word| *sum = name.monoid.operator().apply(output, *sum, term);
                expected.entry((0, j)).and_modify(add).or_insert(term);
            }
        }
        let pushed = u.vxm(&a, name, &options).unwrap();
        assert_eq!(
            (pushed.element, model_of(&pushed.plain_rows())),
            (output, expected),
            "seed {seed}"
        );
        let transposed = a.transpose(&options).unwrap();
        let pulled = u.vxm(&transposed, name, &Options { transpose_b: true, ..options });
        assert_eq!(pulled.unwrap(), pushed, "seed {seed}");
    }
}

#[test]
fn shared_tensors_act_as_their_copy() {
    let tensors = |edges: &[(u32, u32)], terms: usize| -> Vec<Tensor> {
        let tensor = |part: &[(u32, u32)]| {
            let mut tensor = Tensor::default();
            tensor.insert(&Batch::new(part.iter().zip(0..).map(|(&(i, j), id)| (i, j, id))));
            tensor
        };
        edges.chunks(edges.len().div_ceil(terms).max(1)).map(tensor).collect()
    };
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let (size, edges) = random_edges(rng, 150);
        let terms = [1, 2, 12][rng.usize(..3)];
        let shared =
            Sparse::from_tensors(size, tensors(&edges, terms), tensors(&reversed(&edges), terms));
        let triples = edges.iter().map(|&(i, j)| (i, j, Word::TRUE)).collect();
        let copy = Sparse::from_triples(
            shared.shape,
            ElementType::Bool,
            triples,
            BinaryOp::Lor,
            &Unlimited,
        );

        let [u, mask] = [(); 2].map(|()| random_value(rng, Shape::Vector { size }));
        let plain = Options { transpose_a: rng.bool(), ..Options::new(&Unlimited) };
        let masked =
            Options { mask: Some(&mask), complement: rng.bool(), transpose_b: rng.bool(), ..plain };
        let (name, i, j) = (random_semiring(rng), rng.u32(..size), rng.u32(..size));
        let results = |a: &Sparse| {
            let a = a.transpose(&plain).unwrap();
            let row = a.extract(Selector::One(i), Selector::Many(Indices::All), &masked);
            let products = (u.vxm(&a, name, &masked), a.mxv(&u, name, &masked));
            (row, products, a.get(i, j), a.nvals(), a.reduce_rows(Monoid::Plus, &masked), a)
        };
        assert_eq!(results(&shared), results(&copy.unwrap()), "seed {seed}");
    }
}

#[test]
fn the_byte_form_round_trips_and_survives_damage() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let shape = random_shape(rng);
        let value = random_value(rng, shape);
        let mut bytes = Vec::new();
        value.encode(&mut bytes);
        let decoded = Sparse::decode(&bytes).unwrap();
        assert_eq!((decoded.element, &decoded), (value.element, &value), "seed {seed}");
        assert!(Sparse::decode(&bytes[..rng.usize(..bytes.len())]).is_err(), "seed {seed}");

        let at = rng.usize(..bytes.len());
        bytes[at] = rng.u8(..);
        if let Ok(other) = Sparse::decode(&bytes) {
            assert!(other.entries().all(|e| other.get(e.row, e.column).is_ok_and(|v| v.is_some())));
        }
    }
}

#[test]
fn equal_numbers_make_equal_values() {
    let vector = |element: ElementType, value: Scalar| {
        let triples = vec![(0, 1, element.word(value).unwrap())];
        Sparse::from_triples(
            Shape::Vector { size: 3 },
            element,
            triples,
            BinaryOp::Plus,
            &Unlimited,
        )
        .unwrap()
    };
    let (narrow, float) =
        (vector(ElementType::Int8, Scalar::Int(1)), vector(ElementType::Fp64, Scalar::Int(1)));
    let hasher = RandomState::new();
    assert_eq!((hasher.hash_one(&narrow), &narrow), (hasher.hash_one(&float), &float));
    assert_ne!(narrow, vector(ElementType::Bool, Scalar::Int(1)));
    assert_ne!(float, vector(ElementType::Fp64, Scalar::Float(1.5)));
    let nan = || vector(ElementType::Fp32, Scalar::Float(f64::NAN));
    assert_eq!(nan(), nan());
}

#[test]
fn a_random_matrix_has_exactly_the_entries_asked_for() {
    let random = |nvals, seed| Sparse::random((20, 30), nvals, ElementType::Fp64, seed, &Unlimited);
    for nvals in [0, 1, 70, 300, 600] {
        assert_eq!(random(nvals, 1).unwrap().nvals(), nvals);
    }
    assert_eq!(random(50, 1), random(50, 1));
    assert_ne!(random(50, 1), random(50, 2));
    assert!(matches!(random(601, 1), Err(Error::Overfull { .. })));
}
