//! Searches by halving, over reals and over counts.

/// The border between `inside`, where `is_outside` is false, and `outside`. Errs outwards.
pub fn border(mut inside: f64, mut outside: f64, is_outside: impl Fn(f64) -> bool) -> f64 {
    let origin = inside;
    loop {
        let middle = inside.midpoint(outside);
        let tolerance = 1e-7 * (outside - origin).abs().min(outside.abs());
        if middle == inside || middle == outside || (outside - inside).abs() <= tolerance {
            return outside;
        }
        if is_outside(middle) {
            outside = middle;
        } else {
            inside = middle;
        }
    }
}

/// The least count in `low..=high` that is enough, or `high`. More must not be worse.
pub fn least_count(mut low: u64, mut high: u64, is_enough: impl Fn(u64) -> bool) -> u64 {
    while low < high {
        let middle = low.midpoint(high);
        if is_enough(middle) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    high
}
