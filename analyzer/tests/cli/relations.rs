//! The filters and the packs that a report lists.

use sextant_report::Bound;

use crate::Folder;

#[test]
fn each_filter_is_listed_with_its_order_bound_and_response() {
    let source = "#include <sextant.h>
        double lag, x1, x2, y1, y2, wild;
        void smooth(double x) { lag = 0.75 * lag + 0.25 * x; }
        void resonate(double x) {
          double y = x - x2 + 1.5 * y1 - 0.7 * y2;
          x2 = x1, x1 = x, y2 = y1, y1 = y;
        }
        int main(void) {
          for (;;) {
            smooth(__sextant_range_float(-4, 4));
            resonate(__sextant_range_float(-1, 1));
            wild = 1.5 * wild + __sextant_range_float(0, 1);
          }
        }";
    let folder = Folder::with(&[("a.c", source)]);
    let filters = folder.run("check a.c --format json").exits(1).report().filters;
    let listed: Vec<_> =
        filters.iter().map(|f| (f.line, &*f.function, &*f.variables[0], f.order, f.is_stable)).collect();
    assert_eq!(listed, [(3, "smooth", "lag", 1, true), (6, "resonate", "y1", 2, true), (12, "main", "wild", 1, false)]);
    assert!(Bound::Float(4.0).at_most(filters[0].bound.max) && filters[0].bound.max.at_most(Bound::Float(4.1)));
    assert_eq!(filters[0].impulse_response[..3], [1.0, 0.75, 0.5625]);
    assert_eq!(filters[1].impulse_response[..3], [1.0, 1.5, 0.55]);
    assert!(folder.run("check a.c").out.contains("a.c:6: stable filter of order 2 in `resonate`: `y1` is in ["));
}

#[test]
fn packs_are_listed_on_request() {
    let source = "volatile int in; int t[100];
        int main(void) {
          int head = 0, tail = 0;
          for (;;) {
            if (in && head < 100) head++;
            if (in && tail < head) tail++;
            t[head - tail < 100 ? head - tail : 0] = 1;
          }
        }";
    let folder = Folder::with(&[("a.c", source)]);
    assert_eq!(folder.run("check a.c --format json").exits(0).report().packs, None);
    let listing = folder.run("check a.c --set packs.list=true").exits(0).out;
    assert!(listing.contains("Packs:\n  octagon, useful: main.head, main.tail"), "{listing}");
    let excluded = folder.run("check a.c --format json --set packs.list=true --set packs.exclude=['main.tail']");
    assert_eq!(excluded.report().packs, Some(Vec::new()));
}
