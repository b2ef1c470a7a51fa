//! VTK image data (`.vti`) and time series of it (`.pvd`), which ParaView opens.

use std::io::{self, Write};

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use ndarray::ArrayView3;

/// Writes values on the nodes of a uniform grid as a `.vti` file, in full precision.
///
/// Each array is indexed `[x, y, z]`; an axis that the grid lacks has length 1.
///
/// # Errors
///
/// If `out` fails, or unless there are arrays, all of one shape that is not empty.
pub fn write_image(
    mut out: impl Write,
    origin: [f64; 3],
    spacing: [f64; 3],
    arrays: &[(&str, ArrayView3<'_, f64>)],
) -> io::Result<()> {
    let shared = |first: &&(&str, ArrayView3<'_, f64>)| {
        !first.1.is_empty() && arrays.iter().all(|(_, values)| values.dim() == first.1.dim())
    };
    let (active, first) = arrays.first().filter(shared).ok_or_else(|| {
        io::Error::new(io::ErrorKind::InvalidInput, "an image needs arrays of one non-empty shape")
    })?;
    let (nx, ny, nz) = first.dim();
    let extent = format!("0 {} 0 {} 0 {}", nx - 1, ny - 1, nz - 1);
    let [origin, spacing] = [origin, spacing].map(|[x, y, z]| format!("{x:?} {y:?} {z:?}"));

    open(&mut out, "ImageData")?;
    writeln!(out, r#"<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">"#)?;
    writeln!(out, r#"<Piece Extent="{extent}">"#)?;
    writeln!(out, r#"<PointData Scalars="{}">"#, escape(active))?;
    for (name, values) in arrays {
        write!(out, r#"<DataArray type="Float64" Name="{}" format="binary">"#, escape(name))?;
        let mut bytes = Vec::with_capacity(8 + 8 * values.len());
        bytes.extend((8 * values.len() as u64).to_le_bytes());
        // VTK runs through x fastest.
        values.t().iter().for_each(|value| bytes.extend(value.to_le_bytes()));
        let mut encoder = EncoderWriter::new(&mut out, &STANDARD);
        encoder.write_all(&bytes)?;
        writeln!(encoder.finish()?, "</DataArray>")?;
    }
    writeln!(out, "</PointData>\n</Piece>\n</ImageData>\n</VTKFile>")?;
    out.flush()
}

/// Writes a `.pvd` file that lists images by time and by their path from that file.
///
/// # Errors
///
/// If `out` fails.
pub fn write_series(
    mut out: impl Write,
    images: impl IntoIterator<Item = (f64, impl AsRef<str>)>,
) -> io::Result<()> {
    open(&mut out, "Collection")?;
    writeln!(out, "<Collection>")?;
    for (time, path) in images {
        writeln!(out, r#"<DataSet timestep="{time:?}" file="{}"/>"#, escape(path.as_ref()))?;
    }
    writeln!(out, "</Collection>\n</VTKFile>")?;
    out.flush()
}

fn open(out: &mut impl Write, kind: &str) -> io::Result<()> {
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(
        out,
        r#"<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64">"#
    )
}

/// Text as the value of an XML attribute.
fn escape(text: &str) -> String {
    let text = text.replace(char::is_control, " ").replace('&', "&amp;");
    text.replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
