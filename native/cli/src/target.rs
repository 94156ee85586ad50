//! The options that name a running JVM.

use jripple_control::DEFAULT_PORT;
use jripple_control::client::{Address, Client};

#[derive(clap::Args)]
pub struct Target {
    /// The JVM's process id
    #[arg(conflicts_with_all = ["address", "port"])]
    pub pid: Option<u32>,
    /// The host of an agent that listens on TCP [default: localhost]
    #[arg(long)]
    address: Option<String>,
    /// Its port [default: 6300]
    #[arg(long)]
    port: Option<u16>,
    /// Its token
    #[arg(long, env = "JRIPPLE_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// How many more times to try to connect, a second apart
    #[arg(long, default_value_t = 0, value_name = "COUNT")]
    retry: u32,
}

impl Target {
    pub fn is_named(&self) -> bool {
        self.pid.is_some() || self.address.is_some() || self.port.is_some()
    }

    pub fn client(&self) -> Client {
        let address = match self.pid {
            Some(pid) => Address::Process(pid),
            None => Address::Tcp {
                host: self.address.clone().unwrap_or_else(|| "localhost".into()),
                port: self.port.unwrap_or(DEFAULT_PORT),
            },
        };
        Client {
            address,
            token: self.token.as_deref().unwrap_or_default().trim().into(),
            retries: self.retry,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parsing::parse;

    fn address(line: &str) -> Address {
        parse::<Target>(line).unwrap().client().address
    }

    #[test]
    fn a_jvm_is_named_by_its_process_or_by_host_and_port() {
        assert!(!parse::<Target>("--retry 3").unwrap().is_named());
        assert!(matches!(address("42"), Address::Process(42)));
        assert!(matches!(address("--port 7"), Address::Tcp { host, port: 7 } if host == "localhost"));
        assert!(matches!(address("--address shop"), Address::Tcp { host, port: 6300 } if host == "shop"));
    }
}
