//! What the banner of `serve` says about AML's SMPP links.

use crate::{
    journal::{Header, LinkSetup, ServiceId},
    report::terminal::{BOLD, paint},
    scenario::Scenario,
    services::common::Variables,
    text::shell_quote,
};

pub struct LinkBanner<'a> {
    variables: &'a Variables,
    binds_out: bool,
}

impl<'a> LinkBanner<'a> {
    /// Returns `None` if the simulator has no links.
    pub fn new(header: &Header, variables: &'a Variables) -> Option<Self> {
        let binds_out = matches!(header.aml.as_ref()?, LinkSetup::Smsc(_));
        Some(Self {
            variables,
            binds_out,
        })
    }

    fn variable(&self, name: &str) -> &str {
        self.variables.get(name).map_or("", String::as_str)
    }

    pub fn addresses_line(&self) -> String {
        format!(
            "  SMPP links {} {} and {}, with the system_id {}\n",
            if self.binds_out {
                "connect to the SMSC at"
            } else {
                "listen on"
            },
            self.variable("ECLIPS_AML_PRIMARY"),
            self.variable("ECLIPS_AML_SECONDARY"),
            self.variable("ECLIPS_AML_SYSTEM_ID"),
        )
    }

    /// The end of the banner, if the scenario is an AML one. `program` is this program's name,
    /// quoted for a shell.
    pub fn how_to_begin(&self, scenario: &Scenario, program: &str) -> Option<String> {
        const WAITING: &str = "\nWaiting for messages. Press Ctrl-C to get the verdict.\n";
        if scenario.service != ServiceId::Aml {
            return None;
        }
        if self.binds_out {
            return Some(WAITING.into());
        }
        let mut command = format!(
            "{program} smsc --primary-link {} --secondary-link {}",
            self.variable("ECLIPS_AML_PRIMARY"),
            self.variable("ECLIPS_AML_SECONDARY"),
        );
        if self.variables.contains_key("ECLIPS_AML_TLS") {
            command += &format!(
                " --tls --ca-cert {} --client-cert {} --client-key {}",
                shell_quote(self.variable("ECLIPS_CA_CERT")),
                shell_quote(self.variable("ECLIPS_CLIENT_CERT")),
                shell_quote(self.variable("ECLIPS_CLIENT_KEY")),
            );
        }
        let heading = paint(
            BOLD,
            "To forward a first message, run this in another terminal:",
        );
        Some(format!("\n{heading}\n  {command}\n{WAITING}"))
    }
}
