//! Running the same tests under each wait policy, as `.ci/run policies` does.

use std::env;
use std::sync::LazyLock;
use std::time::Duration;

use phase_barrier::WaitPolicy;

/// Short, so that a wait whose peers are not coming soon goes on to park.
const BRIEF_SPIN: WaitPolicy = WaitPolicy::Spin(Duration::from_micros(50));

pub const POLICIES: [WaitPolicy; 3] = [WaitPolicy::Park, WaitPolicy::Adaptive, BRIEF_SPIN];

/// The policy that `WAIT_POLICY` names. Without one, each kind of barrier keeps its default.
pub fn of_this_run() -> Option<WaitPolicy> {
    static CHOSEN: LazyLock<Option<WaitPolicy>> = LazyLock::new(|| {
        env::var("WAIT_POLICY").ok().map(|name| match &*name {
            "park" => WaitPolicy::Park,
            "adaptive" => WaitPolicy::Adaptive,
            "spin" => BRIEF_SPIN,
            _ => panic!("WAIT_POLICY is `{name}`: choose from park, adaptive and spin"),
        })
    });
    *CHOSEN
}
