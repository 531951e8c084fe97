//! sRGB to CIELAB under D65, in fixed point.

use std::sync::LazyLock;

/// The rows of the sRGB to XYZ matrix, each divided by the white point, in 4096ths.
pub(super) const TO_XYZ: [[i32; 3]; 3] = [[1777, 1541, 778], [871, 2929, 296], [73, 448, 3575]];
/// Where the table of `f` starts.
pub(super) const F_TABLE: usize = 256;

/// Each sRGB value as linear light in 65535ths, then CIELAB's `f` of 0..=4096 4096ths in 4096ths.
pub(super) static TABLES: LazyLock<Vec<i32>> = LazyLock::new(|| {
    let linear = (0..=255).map(crate::texture::linear16);
    let mut root = 0_i64;
    let f = (0..=4096_i64).map(|t| {
        while (2 * root + 1).pow(3) <= (8 * t) << 24 {
            root += 1;
        }
        // Below (6/29)^3 the curve is the line 841/108 t + 4/29.
        (if t < 37 {
            (t * 841 + 54) / 108 + 565
        } else {
            root
        }) as i32
    });
    linear.map(i32::from).chain(f).collect()
});

/// L, a + 128, b + 128 and alpha on L's scale of 100, a byte each. Without `alpha` that is zero.
pub(super) fn lab(tables: &[i32], [r, g, b, opacity]: [u8; 4], alpha: bool) -> i32 {
    let linear = [r, g, b].map(|value| tables[usize::from(value)]);
    let [fx, fy, fz] = TO_XYZ.map(|row| {
        let ratio =
            (row[0] * linear[0] + row[1] * linear[1] + row[2] * linear[2] + (1 << 15)) >> 16;
        tables[F_TABLE + ratio as usize]
    });
    let l = ((116 * fy + 2048) >> 12) - 16;
    let a = ((500 * (fx - fy) + 2048) >> 12) + 128;
    let b = ((200 * (fy - fz) + 2048) >> 12) + 128;
    let opacity = if alpha {
        (i32::from(opacity) * 101) >> 8
    } else {
        0
    };
    l | a << 8 | b << 16 | opacity << 24
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn colours_have_their_published_coordinates() {
        for (rgb, expected) in [
            ([0, 0, 0], [0, 0, 0]),
            ([255, 255, 255], [100, 0, 0]),
            ([119, 119, 119], [50, 0, 0]),
            ([255, 0, 0], [53, 80, 67]),
            ([0, 255, 0], [88, -86, 83]),
            ([0, 0, 255], [32, 79, -108]),
        ] {
            let [l, a, b, alpha] = lab(&TABLES, [rgb[0], rgb[1], rgb[2], 255], true)
                .to_le_bytes()
                .map(i32::from);
            assert_eq!(([l, a - 128, b - 128], alpha), (expected, 100), "{rgb:?}");
        }
    }
}
