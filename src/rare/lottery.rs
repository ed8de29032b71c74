//! Draws one of the paths that a rare-event method found.
//!
//! Steering makes detours common that the model all but never takes. Those paths weigh little, so
//! one that is drawn by weight looks much like a plain path that happened to show the event.

use crate::random::Stream;

pub struct Lottery<Prize> {
    stream: Stream,
    /// With the logarithm of its weight over an exponential draw. The highest of those is each
    /// entry's with a chance in proportion to its weight (Efraimidis and Spirakis, 2006).
    leader: Option<(f64, Prize)>,
}

impl<Prize> Lottery<Prize> {
    pub fn new(stream: Stream) -> Self {
        Self {
            stream,
            leader: None,
        }
    }

    pub fn enter(&mut self, log_weight: f64, prize: Prize) {
        let rank = log_weight - libm::log(self.stream.exponential());
        if self.leader.as_ref().is_none_or(|(best, _)| rank > *best) {
            self.leader = Some((rank, prize));
        }
    }

    pub fn winner(self) -> Option<Prize> {
        self.leader.map(|(_, prize)| prize)
    }
}
