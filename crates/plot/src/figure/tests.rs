//! What lands on which pixel.

use ndarray::Array2;

use super::*;
use crate::page::{INK, Rect, Rgb, WHITE};
use crate::{Axis, Colour, Curve, Grid, Palette, Scale, Style, page};

fn grid(x: &[f64], y: &[f64], field: impl Fn(f64, f64) -> f64) -> Grid {
    Grid::new(x, y, Array2::from_shape_fn((x.len(), y.len()), |(i, k)| field(x[i], y[k])).view())
        .unwrap()
}

fn blank() -> Panel {
    Panel::new(Axis::new("$x$"), Axis::new("$y$"))
}

/// The colour at shares of the frame's width and height, from its bottom left.
fn colours(panel: Panel) -> impl Fn(f64, f64) -> Rgb {
    let figure = Figure::new(1, vec![panel]);
    let frame = figure.lay_out(0.0).frame_of(0, 2.0);
    let pixmap = png::render(&figure.page(200.0), 200.0).unwrap();
    move |across, up| {
        let x = frame.x + across * frame.width;
        let y = frame.bottom() - up * frame.height;
        let pixel = pixmap.pixel((2.0 * x) as u32, (2.0 * y) as u32).unwrap();
        [pixel.red(), pixel.green(), pixel.blue()]
    }
}

#[test]
fn an_asymmetric_field_lands_on_the_right_pixels() {
    let even =
        |count: u32| (0..=count).map(|i| f64::from(i) / f64::from(count)).collect::<Vec<_>>();
    let descending: Vec<f64> = even(9).into_iter().rev().collect();
    let uneven = vec![0.3, 0.0, 0.02, 1.0, 0.1];
    for (x, y, is_log) in [
        (even(30), even(7), false),
        (even(4), even(600), true),
        (descending.clone(), uneven.clone(), false),
        (uneven, descending, true),
    ] {
        // The coordinates are shares of the frame; a log axis shows 10^(3·share).
        let stretched: Vec<f64> =
            x.iter().map(|&share| if is_log { 1000f64.powf(share) } else { 2.0 + share }).collect();
        let field = |across: f64, up: f64| across + 2.0 * up;
        let values = Array2::from_shape_fn((x.len(), y.len()), |(i, k)| field(x[i], y[k]));
        let levels =
            Levels::new(values.iter().copied(), &Scale::Linear, &Bands::Auto, Palette::Usual)
                .unwrap();
        let grid = Grid::new(&stretched, &y, values.view()).unwrap();
        let colour = colours(Panel::new(Axis::new("").log(is_log), Axis::new("")).filled(
            grid,
            Scale::Linear,
            "",
        ));
        let mut checked = 0;
        for (across, up) in
            (1..97).flat_map(|i| (1..89).map(move |k| (f64::from(i) / 97.0, f64::from(k) / 89.0)))
        {
            // Skip only what is within one and a half pixels of a contour.
            if levels.edges.iter().all(|edge| (edge - field(across, up)).abs() > 0.008) {
                assert_eq!(
                    colour(across, up),
                    levels.colour_of(field(across, up)),
                    "at {across}, {up}"
                );
                checked += 1;
            }
        }
        assert!(checked > 7000);
    }
}

#[test]
fn holes_regions_and_contours_are_in_place() {
    let x: Vec<f64> = (0..=50).map(|i| f64::from(i) / 50.0).collect();
    let holed = grid(&x, &x, |x, y| if (x - 0.7).hypot(y - 0.2) < 0.1 { f64::NAN } else { x });
    let colour = colours(blank().filled(holed.clone(), Scale::Linear, "").contour(
        holed,
        0.25,
        Style::Line,
        "",
    ));
    assert_eq!(colour(0.7, 0.2), page::MASK);
    assert_ne!(colour(0.2, 0.7), page::MASK);
    assert_eq!(colour(0.25, 0.5), INK);

    let codes = grid(&x, &x, |x, y| f64::from(x > 0.7 && y < 0.3));
    let colour = colours(blank().regions(codes, vec!["a".into(), "b".into()]));
    assert_eq!([colour(0.1, 0.1), colour(0.9, 0.9)], [colour(0.1, 0.9), colour(0.5, 0.5)]);
    assert_ne!(colour(0.9, 0.1), colour(0.1, 0.9));
}

#[test]
fn a_curve_passes_through_its_points_and_leaves_gaps() {
    let points = [(0.0, 1.0), (2.0, 100.0), (3.0, f64::NAN), (4.0, 100.0), (5.0, 1000.0)];
    let curve = Curve::new(points).look(Style::Line, Colour::Category(1));
    let colour = colours(Panel::new(Axis::new(""), Axis::new("").log(true)).curves([curve]));
    assert_eq!(
        [colour(0.2, 1.0 / 3.0), colour(0.6, 2.0 / 3.0)],
        [Colour::Category(1).rgb(), WHITE]
    );
}

#[test]
fn constant_and_missing_fields_give_sensible_pictures() {
    let flat = |value: f64| {
        blank().filled(grid(&[0.0, 1.0], &[0.0, 1.0], |x, _| value + x * 1e-16), Scale::Auto, "")
    };
    let svg = |panel| Figure::new(1, vec![panel]).to_svg();
    let colour = colours(flat(0.375));
    assert!(colour(0.1, 0.1) == colour(0.9, 0.9) && colour(0.1, 0.1) != WHITE);
    assert!(svg(flat(0.375)).contains(">0.375<"));
    assert!(svg(flat(f64::NAN)).contains("no finite values"));
    assert_eq!(colours(flat(f64::NAN))(0.1, 0.1), page::MASK);
}

#[test]
fn labels_stay_text() {
    let figure = Figure::new(1, vec![blank().title("</text><script>&\u{1}")]);
    assert!(figure.to_svg().contains("&lt;/text&gt;&lt;script&gt;&amp; "));
    assert!(figure.to_png(1.0).is_ok());
}

#[test]
fn a_spike_of_one_point_shows_in_a_long_curve() {
    let curve = Curve::new((0..1_000_000).map(|i| (f64::from(i), f64::from(i == 250_000))));
    assert_ne!(colours(blank().curves([curve.clone()]))(0.25, 0.5), WHITE);
    assert!(Figure::new(1, vec![blank().curves([curve])]).to_svg().len() < 200_000);
}

#[test]
fn nothing_is_interpolated_across_a_jump() {
    let step = grid(&[3.0, 2.0, 1.0, 0.0], &[0.0, 1.0], |x, _| if x > 1.5 { 1.0 } else { -1.0 });
    let step = step.with_jumps([[[1, 0], [2, 0]], [[2, 1], [1, 1]]]);
    let panel =
        blank().filled(step.clone(), Scale::Linear, "").contour(step, 0.0, Style::Line, "a level");
    assert!(!Figure::new(1, vec![panel.clone()]).to_svg().contains("a level"));
    let colour = colours(panel);
    assert!(colour(0.49, 0.5) == colour(0.1, 0.5) && colour(0.51, 0.5) == colour(0.9, 0.5));
    assert_ne!(colour(0.49, 0.5), colour(0.51, 0.5));
}

#[test]
fn a_diverging_scale_gives_a_value_one_colour() {
    let scale = Scale::Diverging(vec![-1.0, -0.5, 0.0, 0.2, 1.0, 5.0, 10.0]);
    let colour = |values: &[f64]| {
        Levels::new(values.iter().copied(), &scale, &Bands::Auto, Palette::Usual)
            .unwrap()
            .colour_of(0.1)
    };
    assert_eq!(
        [colour(&[-0.9, 0.15]), colour(&[0.1]), colour(&[0.05, 1e9])].map(|rgb| rgb[2] > 150),
        [true; 3]
    );
    assert_eq!(colour(&[-0.9, 0.15]), colour(&[-0.2, 8.0]));
}

#[test]
fn text_stays_on_the_page_at_any_width() {
    let long = "a label that is far too long for a narrow column of a journal, $σ_L$";
    let field = grid(&[0.0, 1e5], &[0.0, 3e-7], |x, y| x + y);
    let panel = Panel::new(Axis::new(long), Axis::new(long))
        .title(long)
        .filled(field.clone(), Scale::Auto, long)
        .hatched(field, long);
    for width in [84.0, 120.0, 174.0, 400.0] {
        let page = Figure::new(3, vec![panel.clone(); 3]).title(long).width(width).page(300.0);
        assert!((page.width * MILLIMETRES_A_UNIT - width).abs() < 1e-9);
        for shape in &page.shapes {
            if let Shape::Text((x, y), is_upright, line) = shape {
                let end = if *is_upright { (*x, y - line.width()) } else { (x + line.width(), *y) };
                let sheet = Rect { x: 0.0, y: 0.0, width: page.width, height: page.height };
                assert!(sheet.contains((*x, *y)) && sheet.contains(end), "{width}: {x}, {y}");
            }
        }
    }
}

#[test]
fn a_star_clears_the_letter_that_leans_over_it() {
    let place = |label| Line::of(label).0[1].x;
    assert!(place("$f*$") > place("$f_1$") + 1.0);
    assert_eq!(place("$L*$"), place("$L_1$"));
}

#[test]
fn panels_fit_a_page_and_never_overlap() {
    let field = grid(&[0.0, 10.0], &[0.0, 10.0], |x, y| x + y);
    for (count, kinds) in (1..=12).flat_map(|count| [(count, 1), (count, count)]) {
        let map = |index: usize| {
            let panel = blank().lettered(index).hatched(field.clone(), format!("part {index}"));
            panel.filled(field.clone(), Scale::Linear, format!("field {}", index % kinds))
        };
        let figure = Figure::new(3, (0..count).map(map).collect()).sharing_scale().sharing_axes();
        assert!(figure.page(100.0).height * MILLIMETRES_A_UNIT <= 230.0, "{count} of {kinds}");
        let layout = figure.lay_out(USUAL_LEGEND);
        let cell = |panel: usize| {
            let (frame, margins) = (layout.frame_of(panel, 0.0), layout.surrounds[panel].margins());
            let (right, bottom) = (frame.right() + margins.right, frame.bottom() + margins.bottom);
            [frame.x - margins.left, right, frame.y - margins.top, bottom]
        };
        for (one, other) in (0..count).flat_map(|one| (0..one).map(move |other| (one, other))) {
            let (one, other) = (cell(one), cell(other));
            assert!(one[0] >= other[1] || one[2] >= other[3], "{count} of {kinds}");
        }
        assert!((0..count).all(|panel| cell(panel)[1] <= figure.page_width()));
    }
}
