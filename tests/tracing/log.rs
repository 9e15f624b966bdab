//! A subscriber that writes each test's records down as text, and can run the test's code.
//!
//! It is global, and keeps tests apart by their threads. Subscribers that come and go with each
//! test would race on `tracing`'s cache of who wants which record.

use std::cell::{Cell, RefCell};
use std::fmt::{self, Write};
use std::sync::Once;

use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id};
use tracing::subscriber::{Interest, set_global_default};
use tracing::{Event, Level, Metadata};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::registry::{Registry, SpanRef};

use crate::support::watchdog;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Callback {
    Enabled,
    Event,
    NewSpan,
    Enter,
    Exit,
    Close,
}

impl Callback {
    pub const ALL: [Self; 6] =
        [Self::Enabled, Self::Event, Self::NewSpan, Self::Enter, Self::Exit, Self::Close];
}

type Hook = Box<dyn FnMut(Callback)>;

thread_local! {
    static RECORDS: RefCell<Vec<Record>> = const { RefCell::new(Vec::new()) };
    static MAX_LEVEL: Cell<Level> = const { Cell::new(Level::TRACE) };
    static HOOK: RefCell<Option<Hook>> = const { RefCell::new(None) };
}

/// This thread's records.
pub struct Log {
    barrier: &'static str,
}

impl Log {
    pub fn start(barrier: &'static str) -> Self {
        static INSTALL: Once = Once::new();
        INSTALL.call_once(|| set_global_default(Registry::default().with(Recorder)).unwrap());
        watchdog::arm();
        RECORDS.take();
        Self { barrier }
    }

    /// Checks all that was reported since the last call.
    #[track_caller]
    pub fn expect<const N: usize>(&self, lines: [&str; N]) {
        let records = RECORDS.take();
        assert_eq!(Vec::from_iter(records.iter().map(|record| &record.text)), lines);
        for record in records {
            assert_eq!((record.target, &*record.barrier), ("phase_barrier", self.barrier));
        }
    }

    /// Forgets what was reported so far.
    pub fn skip(&self) {
        RECORDS.take();
    }

    pub fn set_max_level(&self, level: Level) {
        MAX_LEVEL.set(level);
    }
}

/// Runs `body`, and has the subscriber run `hook` in each callback but those that `hook` causes.
pub fn with_hook(hook: impl FnMut(Callback) + 'static, body: impl FnOnce()) {
    HOOK.set(Some(Box::new(hook)));
    body();
    drop(HOOK.take());
}

fn call_hook(callback: Callback) {
    HOOK.with(|hook| {
        if let Ok(Some(hook)) = hook.try_borrow_mut().as_deref_mut() {
            hook(callback);
        }
    });
}

#[derive(Clone)]
struct Record {
    target: &'static str,
    barrier: String,
    /// The level, the message, and the fields other than `barrier`.
    text: String,
}

impl Record {
    fn new(metadata: &Metadata<'static>, text: String) -> Self {
        Self { target: metadata.target(), barrier: String::new(), text }
    }

    fn of_span(span: &SpanRef<'_, Registry>) -> Self {
        span.extensions().get::<Self>().unwrap().clone()
    }

    fn write(self, prefix: &str) {
        let text = format!("{prefix}{}", self.text);
        RECORDS.with_borrow_mut(|records| records.push(Self { text, ..self }));
    }
}

impl Visit for Record {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        match field.name() {
            "barrier" => write!(self.barrier, "{value:?}"),
            "message" => write!(self.text, " {value:?}:"),
            name => write!(self.text, " {name}={value:?}"),
        }
        .unwrap();
    }
}

struct Recorder;

impl Layer<Registry> for Recorder {
    fn register_callsite(&self, _: &'static Metadata<'static>) -> Interest {
        Interest::sometimes()
    }

    fn enabled(&self, metadata: &Metadata<'_>, _: Context<'_, Registry>) -> bool {
        call_hook(Callback::Enabled);
        *metadata.level() <= MAX_LEVEL.get()
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, Registry>) {
        let mut record = Record::new(event.metadata(), event.metadata().level().to_string());
        event.record(&mut record);
        let span = context.event_span(event);
        record.write(&span.map_or(String::new(), |span| format!("in {}: ", span.name())));
        call_hook(Callback::Event);
    }

    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, Registry>) {
        let metadata = attributes.metadata();
        let mut record =
            Record::new(metadata, format!("{} {}:", metadata.level(), metadata.name()));
        attributes.record(&mut record);
        context.span(id).unwrap().extensions_mut().insert(record.clone());
        record.write("open ");
        call_hook(Callback::NewSpan);
    }

    fn on_enter(&self, _: &Id, _: Context<'_, Registry>) {
        call_hook(Callback::Enter);
    }

    fn on_exit(&self, _: &Id, _: Context<'_, Registry>) {
        call_hook(Callback::Exit);
    }

    fn on_close(&self, id: Id, context: Context<'_, Registry>) {
        Record::of_span(&context.span(&id).unwrap()).write("close ");
        call_hook(Callback::Close);
    }
}
