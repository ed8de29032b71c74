//! One path that shows the event, under rough tilts.

use super::Learner;
use crate::halt::Halt;
use crate::random::Stream;
use crate::rare::lottery::Lottery;
use crate::sample::{Course, Fate, Steering};

impl Learner<'_> {
    /// The tilts need no polish, but every way is tried, since any may be the likeliest by far. One
    /// more round then runs, whatever the allowance. `None` if it has no hit.
    pub fn example(&mut self) -> Result<Option<Course>, Halt> {
        self.climb_every_way()?;
        self.allowance = (u64::MAX, u64::MAX);
        let mixture = self.mixture();
        let paths = self.sample(&mixture, self.round_size)?;
        // No path has drawn from the stream of the next one.
        let mut lottery = Lottery::new(Stream::new(self.key, self.paths));
        for hit in paths.iter().filter(|path| matches!(path.fate, Fate::Hit)) {
            lottery.enter(hit.log_weight, hit.path);
        }
        Ok(lottery.winner().map(|path| Course {
            key: self.key,
            path,
            steering: Steering::Tilted(mixture),
        }))
    }
}
