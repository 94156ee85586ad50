//! The map of missed lines: packages, and in them files, as a squarified treemap
//! (Bruls, Huizing and van Wijk, 2000).

use std::cmp::Reverse;
use std::fmt;

use super::{Unit, package_link};
use crate::{Counter, CounterKind};

/// The map's width over its height, as in the style sheet.
const ASPECT: f64 = 3.0;
/// Files with less than this share of all missed lines share a tile, which bounds the page's size.
const SMALLEST_TILE: f64 = 1.0 / 600.0;

/// A rectangle, in shares of the one around it. Displays as CSS.
#[derive(Clone, Copy)]
pub(super) struct Area {
    x: f64,
    y: f64,
    width: f64,
    height: f64,
}

impl fmt::Display for Area {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [x, y, width, height] = [self.x, self.y, self.width, self.height].map(|share| share * 100.0);
        write!(f, "left:{x:.2}%;top:{y:.2}%;width:{width:.2}%;height:{height:.2}%")
    }
}

pub(super) struct Tile {
    pub name: String,
    pub link: String,
    pub lines: Counter,
    pub area: Area,
}

impl Tile {
    /// 0 below half covered, 1 below four fifths, else 2.
    pub fn level(&self) -> usize {
        [0.5, 0.8].iter().filter(|step| self.lines.ratio() >= Some(**step)).count()
    }
}

pub(super) struct Group {
    /// Left out where there is no room for it.
    pub name: Option<String>,
    pub link: String,
    pub area: Area,
    pub tiles: Vec<Tile>,
}

pub(super) fn of(units: &[Unit<'_>]) -> Vec<Group> {
    let missed = |unit: &Unit<'_>| unit.counters[CounterKind::Line].missed;
    let missed_in = |units: &[Unit<'_>]| units.iter().map(missed).sum::<u32>();
    let least = f64::from(missed_in(units)) * SMALLEST_TILE;
    let mut packages: Vec<_> = units
        .chunk_by(|a, b| std::ptr::eq(a.package, b.package))
        .filter(|units| missed_in(units) > 0)
        .collect();
    packages.sort_by_key(|units| Reverse(missed_in(units)));
    let areas = squarify(&packages.iter().map(|units| missed_in(units)).collect::<Vec<_>>(), ASPECT);

    let group = |(units, area): (&[Unit<'_>], Area)| {
        let (package, link) = (units[0].package.java_name(), package_link(units[0].package));
        let (large, small): (Vec<_>, Vec<_>) =
            units.iter().filter(|unit| missed(unit) > 0).partition(|unit| f64::from(missed(unit)) >= least);
        let mut parts: Vec<_> = large
            .iter()
            .map(|unit| (unit.name.to_owned(), unit.link(), unit.counters[CounterKind::Line]))
            .collect();
        if !small.is_empty() {
            let lines = small.iter().map(|unit| unit.counters).sum::<crate::Counters>()[CounterKind::Line];
            parts.push((format!("{} more in {package}", small.len()), link.clone(), lines));
        }
        parts.sort_by_key(|part| Reverse(part.2.missed));
        let areas = squarify(
            &parts.iter().map(|part| part.2.missed).collect::<Vec<_>>(),
            ASPECT * area.width / area.height,
        );
        let tiles = parts
            .into_iter()
            .zip(areas)
            .map(|((name, link, lines), area)| Tile { name, link, lines, area })
            .collect();
        Group { name: (area.height > 0.12 && area.width > 0.05).then_some(package), link, area, tiles }
    };
    packages.into_iter().zip(areas).map(group).collect()
}

/// Divides a rectangle of this aspect among positive weights, which are in descending order. Each
/// strip along the shorter side takes weights for as long as that makes its tiles squarer.
fn squarify(weights: &[u32], aspect: f64) -> Vec<Area> {
    let scale = aspect / weights.iter().map(|weight| f64::from(*weight)).sum::<f64>();
    let sizes: Vec<f64> = weights.iter().map(|weight| f64::from(*weight) * scale).collect();
    let (mut areas, mut x, mut y) = (Vec::new(), 0.0, 0.0);
    while areas.len() < sizes.len() {
        let (rest, upright) = (&sizes[areas.len()..], aspect - x >= 1.0 - y);
        let side: f64 = if upright { 1.0 - y } else { aspect - x };
        let thickness = |count: usize| rest[..count].iter().sum::<f64>() / side;
        let worst = |count: usize| {
            (rest[0] / thickness(count).powi(2)).max(thickness(count).powi(2) / rest[count - 1])
        };
        let count = (1..rest.len()).find(|count| worst(count + 1) > worst(*count)).unwrap_or(rest.len());
        let (thick, mut along) = (thickness(count), 0.0);
        for length in rest[..count].iter().map(|size| size / thick) {
            let (left, top, width, height) =
                if upright { (x, y + along, thick, length) } else { (x + along, y, length, thick) };
            areas.push(Area { x: left / aspect, y: top, width: width / aspect, height });
            along += length;
        }
        if upright { x += thick } else { y += thick }
    }
    areas
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiles_have_their_share_and_do_not_overlap() {
        let weights = [600, 300, 40, 30, 20, 7, 2, 1];
        let areas = squarify(&weights, 3.0);
        for (n, a) in areas.iter().enumerate() {
            assert!((a.width * a.height * 1000.0 - f64::from(weights[n])).abs() < 1e-6);
            assert!(a.x + a.width < 1.0 + 1e-9 && a.y + a.height < 1.0 + 1e-9);
            let apart = |a: &Area, b: &Area| a.x + a.width < b.x + 1e-9 || a.y + a.height < b.y + 1e-9;
            assert!(areas[n + 1..].iter().all(|b| apart(a, b) || apart(b, a)));
        }
    }
}
