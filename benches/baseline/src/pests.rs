//! `pests.sha` by Dormand and Prince's 5(4) pair, with each spraying located on the dense output:
//! how many predators are there at time 40?

use std::array::from_fn;

use crate::{Rng, uniform};

const HORIZON: f64 = 40.0;
const THRESHOLD: f64 = 6.0;
const TOLERANCE: f64 = 1e-9;

/// Pests and predators.
type State = [f64; 2];

fn slope(growth: f64, [pests, predators]: State) -> State {
    let eaten = pests * predators / (2.0 + pests);
    [
        growth * pests * (1.0 - 0.1 * pests) - eaten,
        0.6 * eaten - 0.35 * predators,
    ]
}

fn combined<const COUNT: usize>(
    length: f64,
    weights: [f64; COUNT],
    slopes: [State; COUNT],
) -> State {
    from_fn(|i| length * (0..COUNT).map(|k| weights[k] * slopes[k][i]).sum::<f64>())
}

fn plus(one: State, other: State) -> State {
    from_fn(|i| one[i] + other[i])
}

struct Step {
    start: State,
    end: State,
    length: f64,
    /// All but the second, which has no weight in the results.
    slopes: [State; 6],
}

impl Step {
    #[rustfmt::skip]
    fn new(growth: f64, start: State, k1: State, length: f64) -> Self {
        let at = |rise| slope(growth, plus(start, rise));
        let k2 = at(combined(length, [0.2], [k1]));
        let k3 = at(combined(length, [3. / 40., 9. / 40.], [k1, k2]));
        let k4 = at(combined(length, [44. / 45., -56. / 15., 32. / 9.], [k1, k2, k3]));
        let weights = [19372. / 6561., -25360. / 2187., 64448. / 6561., -212. / 729.];
        let k5 = at(combined(length, weights, [k1, k2, k3, k4]));
        let weights = [9017. / 3168., -355. / 33., 46732. / 5247., 49. / 176., -5103. / 18656.];
        let k6 = at(combined(length, weights, [k1, k2, k3, k4, k5]));
        let weights = [35. / 384., 500. / 1113., 125. / 192., -2187. / 6784., 11. / 84.];
        let end = plus(start, combined(length, weights, [k1, k3, k4, k5, k6]));
        Self { start, end, length, slopes: [k1, k3, k4, k5, k6, slope(growth, end)] }
    }

    /// As a share of the variables' sizes.
    fn error(&self) -> f64 {
        let weights = [
            71. / 57600.,
            -71. / 16695.,
            71. / 1920.,
            -17253. / 339200.,
            22. / 525.,
            -1. / 40.,
        ];
        let error = combined(self.length, weights, self.slopes);
        let share = |i: usize| error[i].abs() / self.start[i].max(self.end[i]);
        share(0).max(share(1))
    }

    /// The share of the step after which the pests reach the threshold, by Newton's method, and
    /// the predators then.
    fn crossing(&self) -> (f64, f64) {
        let weights = [
            -12715105075. / 11282082432.,
            87487479700. / 32700410799.,
            -10690763975. / 1880347072.,
            701980252875. / 199316789632.,
            -1453857185. / 822651844.,
            69997945. / 29380423.,
        ];
        let bulge = combined(self.length, weights, self.slopes);
        let [pests, predators] = from_fn(|i| {
            let (first, last) = (
                self.length * self.slopes[0][i],
                self.length * self.slopes[5][i],
            );
            let rise = self.end[i] - self.start[i];
            let (early, late) = (first - rise, 2.0 * rise - first - last);
            [
                self.start[i],
                first,
                late + bulge[i] - early,
                -late - 2.0 * bulge[i],
                bulge[i],
            ]
        });
        let at = |[a, b, c, d, e]: [f64; 5], s: f64| a + s * (b + s * (c + s * (d + s * e)));
        let speed = [
            pests[1],
            2.0 * pests[2],
            3.0 * pests[3],
            4.0 * pests[4],
            0.0,
        ];
        let mut share = (THRESHOLD - self.start[0]) / (self.end[0] - self.start[0]);
        for _ in 0..20 {
            let correction = (at(pests, share) - THRESHOLD) / at(speed, share);
            share -= correction;
            if correction.abs() < 1e-7 {
                break;
            }
        }
        (share, at(predators, share))
    }
}

fn follow(growth: f64, tolerance: f64, mut survivors: impl FnMut() -> f64) -> f64 {
    let (mut now, mut length, mut state) = (0.0, 0.04_f64, [2.0, 1.0]);
    let mut first = slope(growth, state);
    while now < HORIZON {
        let step = Step::new(growth, state, first, length.min(HORIZON - now));
        let error = step.error() / tolerance;
        length = step.length * (0.9 * error.powf(-0.2)).clamp(0.2, 5.0);
        if error > 1.0 {
            continue;
        }
        if step.end[0] < THRESHOLD {
            (now, state, first) = (now + step.length, step.end, step.slopes[5]);
        } else {
            let (share, predators) = step.crossing();
            now += share * step.length;
            state = [THRESHOLD * survivors(), 0.9 * predators];
            first = slope(growth, state);
        }
    }
    state[1]
}

pub fn path(rng: &mut Rng) -> f64 {
    let growth = 0.8 + 0.4 * uniform(rng);
    follow(growth, TOLERANCE, || 0.1 + 0.4 * uniform(rng))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// smcc gives the same paths with `-D doubt=0,mean_growth=G`, and is within 5e-9.
    #[test]
    fn agrees_with_a_much_finer_tolerance() {
        for growth in (40..=60).map(|fiftieths| f64::from(fiftieths) / 50.0) {
            let [found, fine] = [TOLERANCE, 1e-14].map(|it| follow(growth, it, || 0.3));
            assert!((found / fine - 1.0).abs() < 7e-9, "at {growth}");
        }
    }
}
