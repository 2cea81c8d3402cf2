//! Times the kernels on one graph, for `bench/kernels.py` to set beside SuiteSparse.
//!
//! Usage: `timings EDGES NODES SOURCE PRODUCT_ROWS`. The file holds little-endian `u32` triples
//! (source, target, weight) of a symmetric graph without loops. Each line of output is a name, the
//! best time in seconds, and a figure by which to check the answer.

use std::error::Error;
use std::time::Instant;

use kernels::algorithms::{PageRank, bfs_tree, distances};
use kernels::dynamic::{Options, Selector, Shape, Sparse};
use kernels::matrix::{Indices, Matrix};
use kernels::operator::{BinaryOp, Monoid, Named, Predicate, SemiringName};
use kernels::{ElementType, Scalar, Unlimited, Word};
use semigraph_kernels as kernels;

const RUNS: usize = 5;
const PAGE_RANK_ROUNDS: usize = 20;

type Outcome<T> = Result<T, Box<dyn Error>>;

fn main() -> Outcome<()> {
    let [_, path, size, source, product_rows] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: timings EDGES NODES SOURCE PRODUCT_ROWS".into());
    };
    let (size, source): (u32, u32) = (size.parse()?, source.parse()?);
    let numbers: Vec<u32> =
        std::fs::read(path)?.as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes)).collect();
    let triples: Vec<_> = numbers
        .chunks(3)
        .map(|edge| (edge[0], edge[1], Word::from_float(edge[2].into())))
        .collect();
    let weights = Matrix::from_triples((size, size), triples.clone(), &|x, _| x, &Unlimited)?;
    let graph = &**weights.pattern();
    let floats = |shape, triples| {
        Sparse::from_triples(shape, ElementType::Fp64, triples, BinaryOp::First, &Unlimited)
    };
    let a = floats(Shape::Matrix { nrows: size, ncols: size }, triples)?;
    let plain = Options::new(&Unlimited);

    time(
        "bfs",
        || Ok(bfs_tree((graph, graph), size, source, usize::MAX, false, &Unlimited)?),
        |tree| Ok(tree.nodes.len() as f64 + 1.0),
    )?;

    let page_rank =
        PageRank { tolerance: 0.0, max_iterations: PAGE_RANK_ROUNDS, ..PageRank::default() };
    let nodes: Vec<u32> = (0..size).collect();
    time(
        "pagerank",
        || Ok(page_rank.run(graph, &nodes, None, &Unlimited)?),
        |ranks| Ok(ranks[source as usize]),
    )?;

    let u = floats(
        Shape::Vector { size },
        (0..size).map(|i| (0, i, Word::from_float((i % 7).into()))).collect(),
    )?;
    time("mxv", || Ok(a.mxv(&u, SemiringName::PLUS_TIMES, &plain)?), sum)?;

    let first_rows = Selector::Many(Indices::List((0..product_rows.parse()?).collect()));
    let top = a.extract(first_rows, Selector::Many(Indices::All), &plain)?;
    time("mxm", || Ok(top.mxm(&a, SemiringName::PLUS_TIMES, &plain)?), sum)?;

    let lower = a.select(Predicate::named("tril")?, Scalar::Int(-1), &plain)?;
    let within_lower = Options {
        mask: Some(&lower),
        structural: true,
        element: Some(ElementType::Int64),
        ..plain
    };
    let plus_pair = SemiringName::parse("plus_pair")?;
    time("triangles", || sum(&lower.mxm(&lower, plus_pair, &within_lower)?), |&count| Ok(count))?;

    time(
        "distances",
        || Ok(distances(&weights, source, &Unlimited)?),
        |distances| Ok(distances.iter().filter(|distance| distance.is_finite()).sum()),
    )
}

fn sum(value: &Sparse) -> Outcome<f64> {
    match value.reduce(Monoid::Plus, &Options::new(&Unlimited))? {
        Some(Scalar::Float(sum)) => Ok(sum),
        Some(Scalar::Int(sum)) => Ok(sum as f64),
        other => Err(format!("a sum cannot be {other:?}").into()),
    }
}

fn time<T>(
    name: &str,
    run: impl Fn() -> Outcome<T>,
    check: impl Fn(&T) -> Outcome<f64>,
) -> Outcome<()> {
    let (mut best, mut figure) = (f64::INFINITY, 0.0);
    for _ in 0..RUNS {
        let start = Instant::now();
        let result = run()?;
        best = best.min(start.elapsed().as_secs_f64());
        figure = check(&result)?;
    }
    println!("{name} {best} {figure}");
    Ok(())
}
