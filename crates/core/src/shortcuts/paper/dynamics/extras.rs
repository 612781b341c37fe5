//! What a study adds to the Taylor steps: factors that vary, and gauges.

use std::sync::Arc;

use plaque_lanes::Lanes;

use super::driven::Driven;
use super::series::Series;
use crate::integrate::cursor::ScheduleCursor;
use crate::observe::gauges::Gauges;
use crate::observe::observer::Observer;
use crate::regimen::protocol::Protocol;
use crate::shortcuts::paper::closed::Model;

pub struct Extras<R> {
    pub driven: Driven<R>,
    pub observer: Option<Observer<R>>,
}

impl<R: Lanes> Extras<R> {
    /// `None` if there is nothing to add. Any model serves.
    #[inline(never)]
    pub fn new(protocol: &Protocol, gauges: Option<&Arc<Gauges>>, model: Model<R>) -> Option<Self> {
        (!protocol.regimen.varying.is_empty() || gauges.is_some()).then(|| Self {
            driven: Driven::new(protocol, model),
            observer: gauges.map(|gauges| Observer::new(gauges, model.g.splat(0.0))),
        })
    }

    /// Puts a point in a lane, as the schedule cursor has.
    pub fn begin(&mut self, lane: usize, point: usize, cursor: &ScheduleCursor) {
        self.enter(lane, cursor);
        self.observer.iter_mut().for_each(|observer| observer.begin(lane, point));
    }

    /// Follows the schedule cursor into a lane's phase.
    pub fn enter(&mut self, lane: usize, cursor: &ScheduleCursor) {
        self.driven.forcing.enter(lane, cursor.schedule(lane), cursor.phase(lane));
    }

    /// Hands the Taylor step that these lanes have made to the gauges.
    #[inline(always)]
    pub fn observe_series(&mut self, lanes: R::Mask, series: &Series<R>, start: R, h: R) {
        let Some(observer) = &mut self.observer else { return };
        for component in 0..4 {
            if observer.needs(component) {
                series.write_step(component, h, &mut observer.state[component]);
            }
        }
        observer.take(lanes & h.positive(), self.driven.forcing.clock(), [start, h], series.len());
    }
}
