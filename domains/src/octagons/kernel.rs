//! The inner loop of the closure, in the widest vectors that the processor has.

/// `row[j] = min(row[j], first + through[j])`, with the sum raised by `slack` of itself.
#[inline]
pub fn relax(row: &mut [f64], through: &[f64], first: f64, slack: f64) {
    #[cfg(target_arch = "x86_64")]
    if row.len() >= 8 {
        // SAFETY: each kernel runs only once the processor is known to have the instructions that it is built for.
        #[allow(unsafe_code)]
        if is_x86_feature_detected!("avx512f") {
            return unsafe { x86::relax_avx512(row, through, first, slack) };
        } else if is_x86_feature_detected!("avx2") {
            return unsafe { x86::relax_avx2(row, through, first, slack) };
        }
    }
    relax_portably(row, through, first, slack);
}

/// It has no branch, so the compiler vectorizes it for SSE2 and NEON, which every processor of their kind has.
///
/// An infinite sum times a slack of zero is NaN, which the comparison then discards.
#[inline(always)]
fn relax_portably(row: &mut [f64], through: &[f64], first: f64, slack: f64) {
    for (entry, second) in row.iter_mut().zip(through) {
        let sum = first + second;
        let sum = sum + sum.abs() * slack;
        *entry = if sum < *entry { sum } else { *entry };
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    #[target_feature(enable = "avx2")]
    pub fn relax_avx2(row: &mut [f64], through: &[f64], first: f64, slack: f64) {
        super::relax_portably(row, through, first, slack);
    }

    #[target_feature(enable = "avx512f")]
    pub fn relax_avx512(row: &mut [f64], through: &[f64], first: f64, slack: f64) {
        super::relax_portably(row, through, first, slack);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Kernel = fn(&mut [f64], &[f64], f64, f64);

    /// `relax` takes only the widest, so the narrower ones are named too.
    fn kernels() -> Vec<Kernel> {
        #[allow(unused_mut)]
        let mut all: Vec<Kernel> = vec![relax, relax_portably];
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has AVX2.
            #[allow(unsafe_code)]
            all.push(|row, through, first, slack| unsafe { x86::relax_avx2(row, through, first, slack) });
        }
        all
    }

    #[test]
    fn the_vector_kernels_agree_with_scalar_arithmetic() {
        let values = [0.0, -3.0, 0.1, 7.0, 1e300, -1e300, f64::INFINITY, 1e-320, 12345.678];
        for (length, first, slack) in
            (2..=16).flat_map(|n| values.map(|v| (n, v))).flat_map(|(n, v)| [(n, v, 0.0), (n, v, 4e-16)])
        {
            let pick =
                |stride: usize| (0..length).map(|index| values[index * stride % values.len()]).collect::<Vec<_>>();
            let (row, through) = (pick(2), pick(5));
            let scalar = |(entry, second): (&f64, &f64)| {
                let sum = std::hint::black_box(first + second);
                if sum.is_finite() { entry.min(sum + sum.abs() * slack) } else { *entry }
            };
            let expected: Vec<f64> = row.iter().zip(&through).map(scalar).collect();
            for kernel in kernels() {
                let mut row = row.clone();
                kernel(&mut row, &through, first, slack);
                assert_eq!(row, expected);
            }
        }
    }
}
