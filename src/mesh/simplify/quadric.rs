//! Error quadrics (Garland and Heckbert), with attributes as linear fields over space (Hoppe, "New
//! quadric metric for simplifying meshes with appearance attributes").
//!
//! Attributes never enter the matrix. Merging two fields gives their weighted mean, and leaves
//! their disagreement behind as one more term of the position's quadric.

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec3A, Vec4, Vec4Swizzles};

/// How much a minimum is drawn towards the origin, as a share of the quadric's trace.
pub(in crate::mesh) const RIDGE: f32 = 1e-4;

/// `x'Ax + 2b'x + c`, where `x` is measured from a point nearby so that 32 bits suffice.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(in crate::mesh) struct Quadric {
    pub diagonal: Vec3,
    /// xy, yz and zx.
    pub mixed: Vec3,
    pub b: Vec3,
    pub c: f32,
}

/// One channel of an attribute, as `slope . position + offset`, and how much it matters.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(in crate::mesh) struct Field {
    pub plane: [f32; 4],
    pub weight: f32,
}

/// A point of the surface. Where attributes have a seam, several wedges share one.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(in crate::mesh) struct Vertex {
    pub position: Vec3,
    /// About `position`.
    pub quadric: Quadric,
    /// One if the vertex may not move, else zero.
    pub locked: f32,
}

impl Vertex {
    /// The same error, measured from another point.
    pub fn quadric_about(&self, origin: Vec3) -> Quadric {
        let mut planes = Planes::default();
        planes.add_vertex(self, origin);
        planes.quadric()
    }

    /// The position, loaded straight into a vector register.
    #[inline(always)]
    pub fn wide_position(&self) -> Vec3A {
        Vec3A::from_vec4(Vec4::from_slice(bytemuck::cast_ref::<_, [f32; 14]>(self)))
    }
}

fn yzx(v: Vec3) -> Vec3 {
    Vec3::new(v.y, v.z, v.x)
}

impl Quadric {
    /// Adds `weight * (slope . x + offset)^2`.
    #[inline]
    pub fn add_plane(&mut self, slope: Vec3, offset: f32, weight: f32) {
        let weighted = slope * weight;
        self.diagonal += weighted * slope;
        self.mixed += weighted * yzx(slope);
        self.b += weighted * offset;
        self.c += weight * offset * offset;
    }

    #[inline]
    pub fn plus(self, other: Self) -> Self {
        Self {
            diagonal: self.diagonal + other.diagonal,
            mixed: self.mixed + other.mixed,
            b: self.b + other.b,
            c: self.c + other.c,
        }
    }

    pub fn scaled(self, factor: f32) -> Self {
        bytemuck::cast(bytemuck::cast::<_, [f32; 10]>(self).map(|term| term * factor))
    }

    #[inline]
    fn times(&self, x: Vec3) -> Vec3 {
        self.diagonal * x + self.mixed * yzx(x) + yzx(yzx(self.mixed * x))
    }

    /// The least point, drawn towards the origin in directions that hardly matter.
    #[inline]
    pub fn minimum(&self) -> Vec3 {
        let scale = 1.0 / self.diagonal.element_sum().max(1e-30);
        let (d, m) = (self.diagonal * scale + RIDGE, self.mixed * scale);
        let adjugate = Self {
            diagonal: yzx(d) * yzx(yzx(d)) - yzx(m) * yzx(m),
            mixed: yzx(m) * yzx(yzx(m)) - m * yzx(yzx(d)),
            ..Self::default()
        };
        let determinant =
            d.x * adjugate.diagonal.x + m.x * adjugate.mixed.x + m.z * adjugate.mixed.z;
        adjugate.times(self.b * scale) * (-1.0 / determinant.max(1e-9))
    }
}

impl Field {
    pub fn at(&self, position: Vec3) -> f32 {
        Vec4::from(self.plane).dot(position.extend(1.0))
    }

    /// The field nearest to both. What it fails to explain is added to `planes`, about `origin`.
    #[inline(always)]
    pub fn merge(self, other: Self, origin: Vec3, planes: &mut Planes) -> Self {
        let weight = self.weight + other.weight;
        let share = other.weight / (weight + 1e-30);
        let gap = Vec4::from(other.plane) - Vec4::from(self.plane);
        planes.add(
            gap,
            gap.dot_into_vec(origin.extend(1.0)),
            self.weight * share,
        );
        Self {
            plane: (Vec4::from(self.plane) + gap * share).into(),
            weight,
        }
    }
}

/// A quadric being summed, in a form that stays in vector registers. No `w` is used.
#[derive(Clone, Copy, Default)]
pub(in crate::mesh) struct Planes([Vec4; 4]);

impl Planes {
    /// Adds `weight * (slope . x + offset)^2`. The offset is in every lane.
    #[inline(always)]
    pub fn add(&mut self, slope: Vec4, offset: Vec4, weight: f32) {
        let (weighted, [diagonal, mixed, b, c]) = (slope * weight, self.0);
        self.0 = [
            diagonal + weighted * slope,
            mixed + weighted * slope.yzxw(),
            b + weighted * offset,
            c + offset * offset * weight,
        ];
    }

    /// Adds a vertex's quadric, measured from `origin`.
    #[inline(always)]
    pub fn add_vertex(&mut self, vertex: &Vertex, origin: Vec3) {
        let words: &[f32; 14] = bytemuck::cast_ref(vertex);
        let [position, diagonal, mixed, b] =
            [0, 3, 6, 9].map(|word| Vec4::from_slice(&words[word..word + 4]));
        let x = origin.extend(0.0) - position;
        let moved = b + diagonal * x + mixed * x.yzxw() + (mixed * x).zxyw();
        let c = Vec3A::from_vec4(x).dot(Vec3A::from_vec4(moved + b)) + vertex.quadric.c;
        self.0 = [
            self.0[0] + diagonal,
            self.0[1] + mixed,
            self.0[2] + moved,
            self.0[3] + c,
        ];
    }

    #[inline(always)]
    pub fn quadric(self) -> Quadric {
        let [diagonal, mixed, b, c] = self.0.map(Vec4::truncate);
        Quadric {
            diagonal,
            mixed,
            b,
            c: c.x,
        }
    }
}
