//! A treatment, as two events that switch `treated` on and off.

use std::io::{self, Write};

use super::math::{Math, name, number, time};

pub const SWITCH: &str = r#"  <parameter id="treated" name="1 during the treatment" value="0" units="dimensionless" constant="false"/>"#;

/// An influx under its factor.
pub fn influx(sigma: &str, factor: &str) -> Math {
    name(sigma) * (name("treated") * name(factor) + (number(1) - name("treated")))
}

pub fn write_events(out: &mut dyn Write) -> io::Result<()> {
    // A trigger that stays true cannot be stepped over, however short the treatment is.
    let starts = time()
        .apply("geq", name("t_start"))
        .apply("and", name("t_start").apply("lt", name("t_stop")));
    writeln!(out, "<listOfEvents>")?;
    for (id, trigger, value) in [
        ("treatment_starts", starts, 1),
        ("treatment_stops", time().apply("geq", name("t_stop")), 0),
    ] {
        let trigger = trigger.element();
        let value = number(value).element();
        writeln!(
            out,
            r#"  <event id="{id}" useValuesFromTriggerTime="true">
    <trigger initialValue="false" persistent="true">{trigger}</trigger>
    <listOfEventAssignments><eventAssignment variable="treated">{value}</eventAssignment></listOfEventAssignments>
  </event>"#
        )?;
    }
    writeln!(out, "</listOfEvents>")
}
