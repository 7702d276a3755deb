//! A picture made of rectangles and text.

use std::ops::Range;

use ab_glyph::{Font, FontRef, ScaleFont, point};
use anyhow::Result;

pub type Colour = [u8; 3];

pub struct Canvas {
    width: usize,
    height: usize,
    pixels: Vec<Colour>,
    font: FontRef<'static>,
}

impl Canvas {
    pub fn new(width: usize, height: usize, background: Colour) -> Result<Self> {
        let font = FontRef::try_from_slice(epaint_default_fonts::UBUNTU_LIGHT)?;
        Ok(Self { width, height, pixels: vec![background; width * height], font })
    }

    /// Edges that fall inside a pixel cover it in part.
    pub fn fill(&mut self, x: Range<f32>, y: Range<f32>, colour: Colour, opacity: f32) {
        let cover = |span: &Range<f32>, pixel: usize| {
            span.end.min(pixel as f32 + 1.0) - span.start.max(pixel as f32)
        };
        for row in y.start as usize..y.end.ceil() as usize {
            for column in x.start as usize..x.end.ceil() as usize {
                self.blend(column, row, colour, opacity * cover(&x, column) * cover(&y, row));
            }
        }
    }

    pub fn text_width(&self, text: &str, size: f32) -> f32 {
        let font = self.font.as_scaled(size);
        text.chars().map(|letter| font.h_advance(font.glyph_id(letter))).sum()
    }

    /// Writes from `x` on, centred on `y`.
    pub fn text(&mut self, text: &str, mut x: f32, y: f32, size: f32, colour: Colour) {
        for letter in text.chars() {
            let glyph = self
                .font
                .glyph_id(letter)
                .with_scale_and_position(size, point(x, (y + 0.3 * size).round()));
            x += self.font.as_scaled(size).h_advance(glyph.id);
            if let Some(outline) = self.font.outline_glyph(glyph) {
                let corner = outline.px_bounds().min;
                // The square root of the coverage thickens a font too thin for a dark background.
                outline.draw(|dx, dy, cover| {
                    self.blend(
                        (corner.x + dx as f32) as usize,
                        (corner.y + dy as f32) as usize,
                        colour,
                        cover.sqrt(),
                    );
                });
            }
        }
    }

    pub fn to_png(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.write_header()?.write_image_data(self.pixels.as_flattened())?;
        Ok(bytes)
    }

    fn blend(&mut self, x: usize, y: usize, colour: Colour, opacity: f32) {
        let Some(pixel) = self.pixels.get_mut(y * self.width + x).filter(|_| x < self.width) else {
            return;
        };
        for (old, new) in pixel.iter_mut().zip(colour) {
            *old = (f32::from(*old) + opacity.clamp(0.0, 1.0) * (f32::from(new) - f32::from(*old)))
                .round() as u8;
        }
    }
}
