//! k-means on colours: the `K` that best stand for many pixels.
//!
//! It is all in integers. MPI may add the ranks' sums in any order, which would change the last
//! bits of a float, and the result is to be checked exactly.

const K: usize = 6;
const PIXELS_PER_SHARE: usize = 10_000;

pub type Colour = [i64; 3];
pub type Palette = [Colour; K];
/// For each colour of the palette: the red, green, blue and number of the pixels nearest to it.
pub type Sums = [[i64; 4]; K];

/// Where every run starts: greys, from black to white.
pub fn greys() -> Palette {
    std::array::from_fn(|k| [(255 * k / (K - 1)) as i64; 3])
}

/// One task's pixels, the same on every run. Each share has a tint of its own, so that a lost one
/// shows in the result.
pub fn share(number: usize) -> Vec<Colour> {
    let mut rng = fastrand::Rng::with_seed(number as u64);
    let tint: Colour = std::array::from_fn(|_| rng.i64(0..128));
    (0..PIXELS_PER_SHARE).map(|_| tint.map(|level| level + rng.i64(0..128))).collect()
}

pub fn assign(pixels: &[Colour], palette: &Palette) -> Sums {
    let mut sums = Sums::default();
    for &[red, green, blue] in pixels {
        let distance =
            |[r, g, b]: Colour| (red - r).pow(2) + (green - g).pow(2) + (blue - b).pow(2);
        let nearest = (0..K).min_by_key(|&k| distance(palette[k])).expect("K is not 0");
        let [r, g, b, count] = sums[nearest];
        sums[nearest] = [r + red, g + green, b + blue, count + 1];
    }
    sums
}

pub fn add(partials: &[Sums]) -> Sums {
    std::array::from_fn(|k| std::array::from_fn(|i| partials.iter().map(|sums| sums[k][i]).sum()))
}

/// The rounded mean of each colour's pixels. One that has none stays as it is.
pub fn means(sums: &Sums, old: &Palette) -> Palette {
    std::array::from_fn(|k| match sums[k] {
        [.., 0] => old[k],
        [colour @ .., count] => colour.map(|sum| (sum + count / 2) / count),
    })
}

/// The whole job in one process. Returns the number of rounds and the palette.
pub fn in_one_process(shares: usize) -> (u64, Palette) {
    let pixels: Vec<Colour> = (0..shares).flat_map(share).collect();
    let (mut rounds, mut palette) = (1, greys());
    loop {
        let new = means(&assign(&pixels, &palette), &palette);
        if new == palette {
            return (rounds, palette);
        }
        (rounds, palette) = (rounds + 1, new);
    }
}
