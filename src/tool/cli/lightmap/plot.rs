//! Line plots by frame, as SVG.

const WIDTH: f64 = 720.0;
const HEIGHT: f64 = 200.0;

/// One panel for each titled series. Titles are the program's own text.
pub(super) fn by_frame(panels: &[(&'static str, &[f64])]) -> String {
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{}" height="{}" font-family="sans-serif" font-size="12"><rect width="100%" height="100%" fill="white"/>"#,
        WIDTH + 130.0,
        (HEIGHT + 70.0) * panels.len() as f64
    );
    for (index, (title, values)) in panels.iter().enumerate() {
        let low = values.iter().copied().fold(f64::INFINITY, f64::min);
        let range = (values.iter().copied().fold(low, f64::max) - low)
            .max(low.abs() * 1e-3)
            .max(1e-30);
        let last = (values.len() - 1).max(1);
        svg += &format!(
            r#"<g transform="translate(80 {})"><text y="-10" font-weight="bold">{title}</text>"#,
            30.0 + (HEIGHT + 70.0) * index as f64
        );
        for quarter in 0..=4 {
            let (share, frame) = (f64::from(quarter) / 4.0, last * quarter as usize / 4);
            let (y, value) = (HEIGHT * (1.0 - share), low + range * share);
            let label = if (1.0..1e3).contains(&(low + range)) {
                format!("{value:.2}")
            } else {
                format!("{value:.2e}")
            };
            svg += &format!(
                r##"<path d="M0 {y}h{WIDTH}" stroke="#ddd"/><text x="-8" y="{}" text-anchor="end">{label}</text>"##,
                y + 4.0
            );
            svg += &format!(
                r#"<text x="{}" y="{}" text-anchor="middle">frame {frame}</text>"#,
                WIDTH * frame as f64 / last as f64,
                HEIGHT + 18.0
            );
        }
        let point = |(frame, value): (usize, &f64)| {
            format!(
                "{:.1},{:.1} ",
                WIDTH * frame as f64 / last as f64,
                HEIGHT * (1.0 - (value - low) / range)
            )
        };
        let points: String = values.iter().enumerate().map(point).collect();
        svg += &format!(
            r##"<polyline points="{points}" fill="none" stroke="#1f62b4" stroke-width="1.5"/></g>"##
        );
    }
    svg + "</svg>\n"
}
