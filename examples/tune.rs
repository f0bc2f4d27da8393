//! Climbs the exact gradient for the cut of a ring, and draws shots at the top.

use risqc::{Angles, Hamiltonian, Simulator};

fn main() -> risqc::Result<()> {
    const NODES: usize = 10;
    let edges = (0..NODES).map(|node| ([node, (node + 1) % NODES], -0.5));
    let simulator = Simulator::new(Hamiltonian::new(NODES, NODES as f64 / 2.0, edges)?);

    let mut angles = Angles::new(vec![0.3, 0.6], vec![0.4, 0.2])?;
    for _ in 0..400 {
        let gradient = simulator.gradient(&angles)?;
        let step = |now: &[f64], slopes: &[f64]| {
            now.iter().zip(slopes).map(|(angle, slope)| angle + 0.01 * slope).collect()
        };
        let gamma = step(angles.gamma(), &gradient.by_gamma);
        angles = Angles::new(gamma, step(angles.beta(), &gradient.by_beta))?;
    }

    // Two layers cut 5/6 of a long ring's edges (Farhi, Goldstone and Gutmann, arXiv:1411.4028).
    let share = simulator.expectation(&angles)? / NODES as f64;
    assert!((share - 5.0 / 6.0).abs() < 1e-4, "{share}");
    println!("the best of 100 shots is {:?}", simulator.sample(&angles, 100, 0)?.best().bits);
    Ok(())
}
