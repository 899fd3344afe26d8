//! Renders the templates in `templates/svg/`.

use askama::Template;

/// A template has one element on each line so that it can be read. The line breaks and the
/// indentation are left out of the picture.
pub fn render(template: &impl Template) -> String {
    template.to_string().lines().map(str::trim_start).collect()
}
