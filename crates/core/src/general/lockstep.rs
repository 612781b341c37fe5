//! Lets scalar searches share vector arithmetic.
//!
//! Each point's search is written as a plain loop in an `async fn`. Where it needs the model, it puts its
//! question in its request and waits. Once all are waiting, one vector evaluation answers them.

use std::cell::RefCell;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

/// One lane's question and its answer.
pub type Request<T> = RefCell<T>;

/// Returns once the requests have been answered.
pub async fn answered() {
    let mut has_waited = false;
    let wait = |_: &mut Context| {
        if std::mem::replace(&mut has_waited, true) { Poll::Ready(()) } else { Poll::Pending }
    };
    std::future::poll_fn(wait).await;
}

/// Runs the searches to their ends. `answer` serves all requests, and returns whether to go on.
pub fn lockstep<F: Future>(
    searches: impl Iterator<Item = F>,
    mut answer: impl FnMut() -> bool,
) -> Option<Vec<F::Output>> {
    let mut searches: Vec<Pin<Box<F>>> = searches.map(Box::pin).collect();
    let mut results = Vec::from_iter(searches.iter().map(|_| None));
    let context = &mut Context::from_waker(Waker::noop());
    loop {
        for (search, result) in searches.iter_mut().zip(&mut results) {
            if result.is_none()
                && let Poll::Ready(found) = search.as_mut().poll(context)
            {
                *result = Some(found);
            }
        }
        if results.iter().all(Option::is_some) {
            return results.into_iter().collect();
        }
        if !answer() {
            return None;
        }
    }
}
