//! A figure as SVG.

use std::error::Error;

use maud::{PreEscaped, html};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::scale::Scale;
use super::{COLOURS, Figure, Ink, Mark, Panel, Spot};
use crate::report::text::cut;

/// plotters rounds to whole units, so a pixel is made of several to keep curves smooth.
const UNITS: u32 = 4;
const WIDTH: u32 = 800;
const RIGHT_MARGIN: u32 = 28;
/// Of a line of text, and more than that of a letter on average.
const LINE_HEIGHT: u32 = 22;
const LETTER_WIDTH: u32 = 8;
const LONGEST_TITLE: usize = 90;
const LONGEST_KEY: usize = 48;
const SWATCH_WIDTH: u32 = 26;

/// The first six are Okabe and Ito's, which the colour-blind can tell apart.
const PALETTE: [u32; COLOURS] = [
    0x0072b2, 0xe69f00, 0x009e73, 0xcc79a7, 0x56b4e9, 0xd55e00, 0x5d3a9b, 0x8c6d31, 0x222222,
    0x99a800,
];
const TEXT: RGBColor = RGBColor(0x33, 0x3a, 0x42);
const GRID: RGBColor = RGBColor(0xe6, 0xe9, 0xed);

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Plot<'a> = DrawingArea<SVGBackend<'a>, Cartesian2d<Scale, Scale>>;
type Drawn = Result<(), Box<dyn Error>>;

impl Figure {
    /// A document of its own, which may also stand within HTML.
    pub fn svg(&self) -> String {
        let keys = self.lay_out_legend();
        let legend_height = keys.last().map_or(0, |(_, top)| top + LINE_HEIGHT);
        let panels: u32 = self.panels.iter().map(Panel::outer_height).sum();
        let height = legend_height + panels + 2 * LINE_HEIGHT;
        let mut drawing = String::new();
        let size = (WIDTH * UNITS, height * UNITS);
        self.draw(
            &SVGBackend::with_string(&mut drawing, size).into_drawing_area(),
            legend_height,
        )
        .expect("drawing into a string cannot fail");
        let shapes = drawing.split_once('\n').map_or("", |(_, shapes)| shapes);
        let document = html! {
            svg xmlns="http://www.w3.org/2000/svg" width=(WIDTH) height=(height)
                viewBox={ "0 0 " (size.0) " " (size.1) } role="img" stroke-linejoin="round"
                aria-label=(cut(&self.title, LONGEST_TITLE)) {
                (PreEscaped(shapes.trim_end().trim_end_matches("</svg>")))
            }
        };
        document.into_string() + "\n"
    }

    fn left_margin(&self) -> u32 {
        let longest = self.panels.iter().map(|panel| panel.up.longest_label());
        longest.max().unwrap_or(0).max(3) as u32 * LETTER_WIDTH + 16
    }

    /// The left and the top of each key.
    fn lay_out_legend(&self) -> Vec<(u32, u32)> {
        let (mut left, mut top) = (self.left_margin(), 4);
        let place = |(_, label): &(Ink, String)| {
            let width =
                SWATCH_WIDTH + (label.chars().count().min(LONGEST_KEY) as u32 + 1) * LETTER_WIDTH;
            if left + width > WIDTH {
                (left, top) = (self.left_margin(), top + LINE_HEIGHT);
            }
            left += width;
            (left - width, top)
        };
        self.legend.iter().map(place).collect()
    }

    fn draw(&self, area: &Area, mut top: u32) -> Drawn {
        area.fill(&WHITE)?;
        for ((ink, label), (left, top)) in self.legend.iter().zip(self.lay_out_legend()) {
            let middle = top + LINE_HEIGHT / 2;
            let swatch = [at(left, middle), at(left + SWATCH_WIDTH - 8, middle)];
            area.draw(&PathElement::new(swatch, ink.stroke(3.0)))?;
            let label = cut(label, LONGEST_KEY);
            area.draw_text(
                &label,
                &lettering(HPos::Left),
                at(left + SWATCH_WIDTH - 2, middle),
            )?;
        }
        for (index, panel) in self.panels.iter().enumerate() {
            self.draw_panel(area, panel, top, index + 1 == self.panels.len())?;
            top += panel.outer_height();
        }
        let middle = (self.left_margin() + WIDTH - RIGHT_MARGIN) / 2;
        let title = cut(&self.across.title, LONGEST_TITLE);
        area.draw_text(
            &title,
            &lettering(HPos::Center),
            at(middle, top + LINE_HEIGHT * 3 / 2),
        )?;
        Ok(area.present()?)
    }

    fn draw_panel(&self, area: &Area, panel: &Panel, top: u32, is_last: bool) -> Drawn {
        let title = cut(&panel.up.title, LONGEST_TITLE);
        area.draw_text(
            &title,
            &lettering(HPos::Left),
            at(self.left_margin(), top + 18),
        )?;
        let top = top + panel.outer_height() - panel.height;
        let labels = if is_last { LINE_HEIGHT } else { 0 };
        let room = area
            .clone()
            .shrink(at(0, top), at(WIDTH - RIGHT_MARGIN, panel.height + labels));
        let mut chart = ChartBuilder::on(&room)
            .y_label_area_size(self.left_margin() * UNITS)
            .x_label_area_size(labels * UNITS)
            .build_cartesian_2d(self.across.clone(), panel.up.clone())?;
        chart
            .configure_mesh()
            .bold_line_style(GRID.stroke_width(UNITS))
            .axis_style(Ink::Grey.stroke(1.0))
            .set_all_tick_mark_size(3 * UNITS)
            .label_style(lettering(HPos::Center))
            .draw()?;
        let plot = chart.plotting_area();
        (panel.marks.iter()).try_for_each(|(ink, mark)| mark.draw(plot, *ink))
    }
}

impl Panel {
    /// With its title.
    fn outer_height(&self) -> u32 {
        self.height + if self.up.title.is_empty() { 10 } else { 30 }
    }
}

fn at(left: u32, top: u32) -> (i32, i32) {
    ((left * UNITS) as i32, (top * UNITS) as i32)
}

fn lettering(alignment: HPos) -> TextStyle<'static> {
    let font = ("sans-serif", 16 * UNITS).into_font();
    font.color(&TEXT).pos(Pos::new(alignment, VPos::Center))
}

impl Ink {
    fn colour(self) -> RGBColor {
        let [_, red, green, blue] = u32::to_be_bytes(match self {
            Ink::Colour(index) => PALETTE[index % COLOURS],
            Ink::Grey => 0x8a939e,
            Ink::Requirement => 0xc62828,
        });
        RGBColor(red, green, blue)
    }

    fn stroke(self, pixels: f64) -> ShapeStyle {
        self.colour()
            .stroke_width((pixels * f64::from(UNITS)) as u32)
    }
}

impl Mark {
    fn draw(&self, plot: &Plot, ink: Ink) -> Drawn {
        let line = |spots: &[Spot], pixels| plot.draw(&PathElement::new(spots, ink.stroke(pixels)));
        let shade = |opacity| ink.colour().mix(opacity).filled();
        match self {
            Mark::Line(spots) => line(spots, 2.0)?,
            Mark::Trace(spots) => line(spots, 1.25)?,
            Mark::Dots(spots) => (spots.iter())
                .try_for_each(|&spot| plot.draw(&Circle::new(spot, 3 * UNITS, shade(1.0))))?,
            Mark::Band(intervals) => {
                let upper = intervals.iter().map(|(at, interval)| (*at, interval.high));
                let lower = intervals.iter().map(|(at, interval)| (*at, interval.low));
                let outline: Vec<Spot> = upper.chain(lower.rev()).collect();
                plot.draw(&Polygon::new(outline, shade(0.2)))?;
            }
            Mark::Whiskers(intervals) => (intervals.iter())
                .try_for_each(|&(at, ends)| line(&[(at, ends.low), (at, ends.high)], 1.5))?,
            Mark::Spans(intervals) => (intervals.iter())
                .try_for_each(|&(ends, at)| line(&[(ends.low, at), (ends.high, at)], 2.0))?,
            Mark::Bars(bars) => bars.iter().try_for_each(|&(ends, height)| {
                let mut bar = Rectangle::new([(ends.low, height), (ends.high, 0.0)], shade(0.8));
                bar.set_margin(0, 0, UNITS / 2, UNITS / 2);
                plot.draw(&bar)
            })?,
            Mark::Rule(ends) => {
                let dashes = DashedLineSeries::new(*ends, 6 * UNITS, 4 * UNITS, ink.stroke(1.5));
                dashes
                    .into_iter()
                    .try_for_each(|dashes| plot.draw(&dashes))?;
            }
        }
        Ok(())
    }
}
