//! Drawings as the pages of a PDF.

use std::collections::HashMap;

use pdf_writer::{Content, Finish, Name, Pdf, Rect, Ref};
use resvg::usvg::Tree;
use svg2pdf::ConversionError;

/// A PDF has 72 points to the inch, and a drawing 96 units, as in CSS.
const POINTS_PER_UNIT: f32 = 72.0 / 96.0;

/// A page for each drawing, of that drawing's size.
pub(crate) fn pages(drawings: &[Tree]) -> Result<Vec<u8>, ConversionError> {
    let (mut pdf, mut next) = (Pdf::new(), Ref::new(1));
    let (catalog, page_tree, name) = (next.bump(), next.bump(), Name(b"Drawing"));
    let mut pages = Vec::new();
    for drawing in drawings {
        let (objects, root) = svg2pdf::to_chunk(drawing, Default::default())?;
        let mut numbers = HashMap::new();
        pdf.extend(&objects.renumber(|old| *numbers.entry(old).or_insert_with(|| next.bump())));

        let (width, height) =
            (drawing.size().width() * POINTS_PER_UNIT, drawing.size().height() * POINTS_PER_UNIT);
        let (page_id, content_id) = (next.bump(), next.bump());
        let mut page = pdf.page(page_id);
        page.media_box(Rect::new(0.0, 0.0, width, height)).parent(page_tree).contents(content_id);
        page.resources().x_objects().pair(name, numbers[&root]);
        page.finish();
        let mut content = Content::new();
        content.transform([width, 0.0, 0.0, height, 0.0, 0.0]).x_object(name);
        pdf.stream(content_id, &content.finish());
        pages.push(page_id);
    }
    pdf.catalog(catalog).pages(page_tree);
    pdf.pages(page_tree).count(pages.len() as i32).kids(pages);
    Ok(pdf.finish())
}
