//! The table of `risqc channel`.

use super::facts::{Facts, Product, Show, number};
use crate::ChannelReport;

impl Show for ChannelReport {
    fn product(&self) -> Option<Product<'_>> {
        Some(Product::Matrix(&self.entries))
    }

    fn text(&self) -> String {
        Facts::default()
            .line("model", self.model)
            .line("ports x elements", format!("{} x {}", self.ports, self.elements))
            .line("energy", number(self.energy))
            .line("c2", number(self.c2))
            .line("effective rank of couplings", number(self.effective_rank))
            .line("share of largest singular value", number(self.leading_share))
            .text()
    }
}
