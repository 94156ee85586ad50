//! A directed graph as DOT, or laid out as SVG.

use std::fmt::Write;

use layout::core::base::Orientation;
use layout::core::format::{ClipHandle, RenderBackend};
use layout::core::geometry::{Point, Position};
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;
use unicode_width::UnicodeWidthStr;

use crate::text::{Escaped, printable};

/// Past this many nodes, no one can read the picture and laying it out takes too long.
pub const MAX_DRAWN_NODES: usize = 300;
const MAX_DRAWN_EDGES: usize = 3 * MAX_DRAWN_NODES;

// A character's width, a line's height and the space around a text, in pixels.
const CHARACTER: f64 = 7.3;
const LINE: f64 = 15.0;
const PADDING: f64 = 8.0;
/// A line is cut after this many characters.
const LONGEST_LINE: usize = 72;

/// What a colour says. The labels say it too.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Tone {
    /// Nothing.
    #[default]
    Plain,
    /// Covered.
    Good,
    /// Partly covered, or to be looked at.
    Partial,
    /// Missed.
    Bad,
    /// What the picture is about.
    Focus,
}

impl Tone {
    /// The colour of a node's inside.
    fn fill(self) -> &'static str {
        match self {
            Tone::Plain => "#f6f8fa",
            Tone::Good => "#d8f5dd",
            Tone::Partial => "#fff3c4",
            Tone::Bad => "#ffe0dd",
            Tone::Focus => "#dbeafe",
        }
    }

    /// The colour of outlines and arrows.
    fn stroke(self) -> &'static str {
        match self {
            Tone::Plain => "#57606a",
            Tone::Good => "#1a7f37",
            Tone::Partial => "#9a6700",
            Tone::Bad => "#cf222e",
            Tone::Focus => "#0550ae",
        }
    }
}

/// A box of text.
#[derive(Debug, Clone, Default)]
pub struct Node {
    /// The first is its heading.
    pub lines: Vec<String>,
    /// What a page's script finds it by, and a pointer shows.
    pub name: String,
    /// Its colour.
    pub tone: Tone,
}

/// An arrow between two positions in [`Picture::nodes`].
#[derive(Debug, Clone, Default)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub label: String,
    pub tone: Tone,
    pub dashed: bool,
}

/// What to draw.
#[derive(Debug, Clone, Default)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Picture {
    pub title: String,
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    /// Whether edges run from left to right, and not downwards.
    pub sideways: bool,
}

fn shortened(line: &str) -> String {
    let line = printable(line);
    line.char_indices()
        .nth(LONGEST_LINE)
        .map_or_else(|| line.clone(), |(end, _)| format!("{}…", &line[..end]))
}

fn for_dot(text: &str) -> String {
    printable(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

/// Takes the edges and their labels from the layout, and how far they reach.
struct Canvas<'p> {
    edges: &'p [Edge],
    svg: String,
    labels: String,
    /// The corners of the box around all that has been drawn.
    low: Point,
    high: Point,
}

impl Canvas<'_> {
    fn reach(&mut self, Point { x, y }: Point) {
        self.low = Point::new(self.low.x.min(x), self.low.y.min(y));
        self.high = Point::new(self.high.x.max(x), self.high.y.max(y));
    }

    /// Draws a node with these `lines` in the box from `corner` to `far`.
    fn draw_node(&mut self, node: &Node, lines: &[String], corner: Point, far: Point) {
        let fill = node.tone.fill();
        let stroke = node.tone.stroke();
        self.reach(corner);
        self.reach(far);
        let name = Escaped(&node.name);
        let out = &mut self.svg;
        _ = write!(
            out,
            r#"<g class="node" data-name="{name}" transform="translate({:.0} {:.0})"><title>{name}</title>"#,
            corner.x, corner.y
        );
        _ = write!(
            out,
            r#"<rect width="{:.0}" height="{:.0}" rx="5" fill="{fill}" stroke="{stroke}"/>"#,
            far.x - corner.x,
            far.y - corner.y
        );
        for (at, line) in lines.iter().enumerate() {
            let weight = if at == 0 { r#" font-weight="bold""# } else { "" };
            _ = write!(
                out,
                r#"<text x="{PADDING}" y="{:.0}" xml:space="preserve"{weight}>{}</text>"#,
                PADDING + 11.0 + at as f64 * LINE,
                Escaped(line)
            );
        }
        out.push_str("</g>\n");
    }
}

impl RenderBackend for Canvas<'_> {
    fn draw_arrow(
        &mut self,
        path: &[(Point, Point)],
        _: bool,
        head: (bool, bool),
        _: &StyleAttr,
        number: Option<String>,
        _: &str,
    ) {
        let Some(edge) = number.and_then(|number| self.edges.get(number.parse::<usize>().ok()?)) else {
            return;
        };
        let mut steps = String::new();
        for (at, (a, b)) in path.iter().enumerate() {
            self.reach(*a);
            self.reach(*b);
            let [first, second] = [["M", "C"], [" ", " "], ["S", " "]][at.min(2)];
            _ = write!(steps, "{first}{:.0} {:.0}{second}{:.0} {:.0}", a.x, a.y, b.x, b.y);
        }
        let dashes = if edge.dashed { r#" stroke-dasharray="5 4""# } else { "" };
        let end = if head.0 { "start" } else { "end" };
        _ = writeln!(
            self.svg,
            r#"<path d="{steps}" fill="none" stroke="{}" stroke-width="1.3"{dashes} marker-{end}="url(#head{})"/>"#,
            edge.tone.stroke(),
            edge.tone as u8
        );
    }

    fn draw_text(&mut self, at: Point, text: &str, _: &StyleAttr) {
        if !text.trim().is_empty() {
            let half = Point::new(text.width() as f64 * CHARACTER / 2.0, LINE);
            self.reach(at.sub(half));
            self.reach(at.add(half));
            _ = writeln!(
                self.labels,
                r#"<text x="{:.0}" y="{:.0}">{}</text>"#,
                at.x,
                at.y + 4.0,
                Escaped(text)
            );
        }
    }

    fn draw_rect(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>, _: Option<ClipHandle>) {}

    fn draw_line(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn draw_circle(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn create_clip(&mut self, _: Point, _: Point, _: usize) -> ClipHandle {
        0
    }
}

impl Picture {
    /// For Graphviz. There is no limit on its size.
    pub fn dot(&self) -> String {
        let direction = if self.sideways { "LR" } else { "TB" };
        let mut dot = format!(
            "digraph \"{}\" {{\n  rankdir={direction};\n  node [shape=box, style=filled, fontname=monospace];\n",
            for_dot(&self.title)
        );
        for (at, node) in self.nodes.iter().enumerate() {
            let label: String = node.lines.iter().map(|line| for_dot(line) + "\\l").collect();
            let fill = node.tone.fill();
            let line = node.tone.stroke();
            _ = writeln!(dot, "  n{at} [label=\"{label}\", fillcolor=\"{fill}\", color=\"{line}\"];");
        }
        for Edge { from, to, label, tone, dashed } in &self.edges {
            let style = if *dashed { "dashed" } else { "solid" };
            _ = writeln!(
                dot,
                "  n{from} -> n{to} [label=\"{}\", color=\"{}\", style={style}];",
                for_dot(label),
                tone.stroke()
            );
        }
        dot + "}\n"
    }

    /// An image that needs no script, style sheet or font. The error says that the graph is too large.
    pub fn svg(&self) -> Result<String, String> {
        if self.nodes.len() > MAX_DRAWN_NODES || self.edges.len() > MAX_DRAWN_EDGES {
            let nodes = self.nodes.len();
            let edges = self.edges.len();
            return Err(format!(
                "{nodes} nodes and {edges} edges are more than the {MAX_DRAWN_NODES} and {MAX_DRAWN_EDGES} \
                 that SVG takes; ask for less, or for DOT"
            ));
        }
        let orientation = if self.sideways { Orientation::LeftToRight } else { Orientation::TopToBottom };
        let mut graph = VisualGraph::new(orientation);
        let mut look = StyleAttr::simple();
        look.font_size = 8;
        let lines: Vec<Vec<String>> =
            self.nodes.iter().map(|node| node.lines.iter().map(|line| shortened(line)).collect()).collect();
        let size = |lines: &[String]| {
            Point::new(
                lines.iter().map(|line| line.width()).max().unwrap_or(0) as f64 * CHARACTER,
                lines.len() as f64 * LINE,
            )
            .add(Point::splat(2.0 * PADDING))
        };
        let handles: Vec<_> = lines
            .iter()
            .map(|lines| {
                let pos = Position::new(
                    Point::zero(),
                    size(lines),
                    Point::zero(),
                    if self.sideways { Point::new(50.0, 14.0) } else { Point::splat(32.0) },
                );
                graph.add_node(Element {
                    pos,
                    ..Element::create(ShapeKind::new_box(""), look.clone(), orientation, Point::zero())
                })
            })
            .collect();
        for (at, edge) in self.edges.iter().enumerate() {
            let arrow = Arrow {
                properties: Some(at.to_string()),
                look: look.clone(),
                ..Arrow::simple(&shortened(&edge.label))
            };
            graph.add_edge(arrow, handles[edge.from], handles[edge.to]);
        }
        let mut canvas = Canvas {
            edges: &self.edges,
            svg: String::new(),
            labels: String::new(),
            low: Point::splat(f64::MAX),
            high: Point::splat(f64::MIN),
        };
        if self.nodes.is_empty() {
            canvas.reach(Point::zero());
        } else {
            graph.do_it(false, false, false, &mut canvas);
        }
        for ((node, lines), handle) in self.nodes.iter().zip(&lines).zip(handles) {
            let (corner, far) = graph.pos(handle).bbox(false);
            canvas.draw_node(node, lines, corner, far);
        }
        Ok(self.framed(&canvas))
    }

    fn framed(&self, Canvas { svg, labels, low, high, .. }: &Canvas<'_>) -> String {
        let head = |tone: Tone| {
            let marker = r#"viewBox="0 0 10 10" refX="9" refY="5" markerWidth="7" markerHeight="7" orient="auto-start-reverse""#;
            format!(
                r#"<marker id="head{}" {marker}><path d="M0 0L10 5L0 10z" fill="{}"/></marker>"#,
                tone as u8,
                tone.stroke()
            )
        };
        let Point { x, y } = low.sub(Point::splat(PADDING));
        let size = high.sub(*low).add(Point::splat(2.0 * PADDING));
        format!(
            include_str!("../assets/picture.svg"),
            x = x.round(),
            y = y.round(),
            width = size.x.round(),
            height = size.y.round(),
            title = Escaped(&self.title),
            heads = [Tone::Plain, Tone::Good, Tone::Partial, Tone::Bad, Tone::Focus].map(head).concat(),
            svg = svg,
            labels = labels
        )
    }
}
