//! Recipes, a migration guide and other pages to look things up in. There is no code to import here.

// The pages are those in `docs/`. Each links to the others by reference, and defines those links as
// paths in the repository. The first definition of a link wins, so `links.md` redirects them here.

#[doc = include_str!("links.md")]
#[doc = include_str!("../../docs/migrating.md")]
pub mod migrating {}

#[doc = include_str!("links.md")]
#[doc = include_str!("../../docs/recipes.md")]
pub mod recipes {}

#[doc = include_str!("links.md")]
#[doc = include_str!("../../docs/tracing.md")]
pub mod tracing {}

// rustdoc copies no image files, so the chart goes into the page itself.
#[doc = include_str!("links.md")]
#[doc = include_str!("../../docs/performance.md")]
#[doc = "## Chart"]
#[doc = include_str!("../../docs/performance.svg")]
pub mod performance {}

/// Whole programs. In a checkout, run one with `cargo run --release --example NAME`.
pub mod examples {
    macro_rules! example {
        ($name:ident, $summary:literal) => {
            #[doc = concat!($summary, "\n\n````")]
            #[doc = include_str!(concat!("../../examples/", stringify!($name), ".rs"))]
            #[doc = "````"]
            pub mod $name {}
        };
    }

    example!(cancel, "Waits that time out or are cancelled, on a `Barrier`.");
    example!(elastic_pool, "A job that survives its workers, with a `Coordinator`.");
    example!(heat, "A heat plate, solved by a changing crew of tasks on a `Barrier`.");
    example!(kmeans, "k-means clustering on a `Collective`.");
    example!(straggler, "A `Collective` that goes on with k of n.");
    example!(threads_and_tasks, "Threads and tasks on one `Barrier`.");
}
