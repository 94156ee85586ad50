//! The map of missed lines: packages, and in them files, as a squarified treemap
//! (Bruls, Huizing and van Wijk, 2000).

use std::cmp::Reverse;
use std::fmt;

use super::parts::package_link;
use super::unit::Unit;
use crate::{Counter, CounterKind, Counters};

/// The map's width over its height, as in the style sheet.
const ASPECT: f64 = 3.0;
/// Files with less than this share of all missed lines share a tile, which bounds the page's size.
const SMALLEST_TILE: f64 = 1.0 / 600.0;
/// A package is named only if its shares of the map's width and height are above these.
const NAME_WIDTH: f64 = 0.05;
const NAME_HEIGHT: f64 = 0.12;

/// A rectangle, in shares of the one around it. Displays as CSS.
#[derive(Clone, Copy, Default)]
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

/// One file, or all the files of a package that are too small to show.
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

/// The tiles of one package.
pub(super) struct Group {
    /// Left out where there is no room for it.
    pub name: Option<String>,
    pub link: String,
    pub area: Area,
    pub tiles: Vec<Tile>,
}

fn missed(unit: &Unit<'_>) -> u32 {
    unit.counters[CounterKind::Line].missed
}

fn missed_in(units: &[Unit<'_>]) -> u32 {
    units.iter().map(missed).sum()
}

/// The map of `units`, in which those of one package must be adjacent.
pub(super) fn of(units: &[Unit<'_>]) -> Vec<Group> {
    let least_missed = f64::from(missed_in(units)) * SMALLEST_TILE;
    let by_package = units.chunk_by(|a, b| std::ptr::eq(a.package, b.package));
    let mut packages: Vec<_> = by_package.filter(|units| missed_in(units) > 0).collect();
    packages.sort_by_key(|units| Reverse(missed_in(units)));
    let weights: Vec<_> = packages.iter().map(|units| missed_in(units)).collect();
    let areas = squarify(&weights, ASPECT);
    packages.into_iter().zip(areas).map(|(units, area)| group(units, area, least_missed)).collect()
}

/// Fills `area` with the units of one package. Those below `least_missed` lines share a tile.
fn group(units: &[Unit<'_>], area: Area, least_missed: f64) -> Group {
    let package = units[0].package.java_name();
    let link = package_link(units[0].package);
    let (large, small): (Vec<_>, Vec<_>) = units
        .iter()
        .filter(|unit| missed(unit) > 0)
        .partition(|unit| f64::from(missed(unit)) >= least_missed);
    let tile = |name, link, counters: Counters| Tile {
        name,
        link,
        lines: counters[CounterKind::Line],
        area: Area::default(),
    };
    let mut tiles: Vec<_> =
        large.iter().map(|unit| tile(unit.name.to_owned(), unit.link(), unit.counters)).collect();
    if !small.is_empty() {
        let counters = small.iter().map(|unit| unit.counters).sum();
        tiles.push(tile(format!("{} more in {package}", small.len()), link.clone(), counters));
    }
    arrange(&mut tiles, ASPECT * area.width / area.height);
    let has_room_for_name = area.height > NAME_HEIGHT && area.width > NAME_WIDTH;
    Group { name: has_room_for_name.then_some(package), link, area, tiles }
}

/// Sorts tiles, the largest first, and gives each its area in a rectangle of this aspect.
fn arrange(tiles: &mut [Tile], aspect: f64) {
    tiles.sort_by_key(|tile| Reverse(tile.lines.missed));
    let weights: Vec<_> = tiles.iter().map(|tile| tile.lines.missed).collect();
    for (tile, area) in tiles.iter_mut().zip(squarify(&weights, aspect)) {
        tile.area = area;
    }
}

/// Divides a rectangle of this aspect among positive weights, which are in descending order. Each
/// strip along the shorter side takes weights for as long as that makes its tiles squarer.
fn squarify(weights: &[u32], aspect: f64) -> Vec<Area> {
    let scale = aspect / weights.iter().map(|weight| f64::from(*weight)).sum::<f64>();
    let sizes: Vec<f64> = weights.iter().map(|weight| f64::from(*weight) * scale).collect();
    let mut areas = Vec::new();
    // The rectangle is `aspect` wide and 1 high. What lies right of `x` and below `y` is still free.
    let mut x = 0.0;
    let mut y = 0.0;
    while areas.len() < sizes.len() {
        let rest = &sizes[areas.len()..];
        let upright = aspect - x >= 1.0 - y;
        let side: f64 = if upright { 1.0 - y } else { aspect - x };
        let thickness = |count: usize| rest[..count].iter().sum::<f64>() / side;
        // The most oblong tile of a strip is its first or its last.
        let worst = |count: usize| {
            (rest[0] / thickness(count).powi(2)).max(thickness(count).powi(2) / rest[count - 1])
        };
        let count = (1..rest.len()).find(|count| worst(count + 1) > worst(*count)).unwrap_or(rest.len());
        let thick = thickness(count);
        let mut along = 0.0;
        for length in rest[..count].iter().map(|size| size / thick) {
            areas.push(if upright {
                Area { x: x / aspect, y: y + along, width: thick / aspect, height: length }
            } else {
                Area { x: (x + along) / aspect, y, width: length / aspect, height: thick }
            });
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
        // The equal weights make strips of several tiles.
        let weights = [600, 100, 100, 100, 30, 30, 30, 7, 2, 1];
        let areas = squarify(&weights, 3.0);
        assert_eq!(areas.len(), weights.len());
        for (n, a) in areas.iter().enumerate() {
            assert!((a.width * a.height * 1000.0 - f64::from(weights[n])).abs() < 1e-6);
            assert!(a.x + a.width < 1.0 + 1e-9 && a.y + a.height < 1.0 + 1e-9);
            let apart = |a: &Area, b: &Area| a.x + a.width < b.x + 1e-9 || a.y + a.height < b.y + 1e-9;
            assert!(areas[n + 1..].iter().all(|b| apart(a, b) || apart(b, a)));
        }
    }
}
