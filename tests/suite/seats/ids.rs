//! The numbers of seats.

use super::{group, join, seat};

#[test]
fn they_count_from_zero_pass_to_a_replacement_and_are_never_reused() {
    let (gate, [a, b, c]) = group();
    c.leave();
    let (heir, newcomer) = (gate.replace(&seat(&gate, "#1")).unwrap(), join(&gate));
    assert_eq!([&a, &b, &heir, &newcomer].map(|me| me.id().number()), [0, 1, 1, 3]);
    assert_eq!(newcomer.id().to_string(), "#3");
}
