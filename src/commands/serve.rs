//! `pipeline serve`.

use std::{
    env, fs,
    io::ErrorKind,
    net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener},
    path::{self, PathBuf},
};

use anyhow::{Context, anyhow};
use lowrate_monitor::{Policy, Writes};

use crate::{
    exit::{Done, Outcome, usage},
    options::Job,
    output,
};

/// A token is never an argument, which every user of the machine could read.
const TOKEN_VARIABLE: &str = "PIPELINE_TOKEN";

const EXAMPLES: &str = "\
Examples:
  pipeline serve                                   then open http://127.0.0.1:8750/
  pipeline serve --address 0.0.0.0 --allow-host obs.example.org
                                                   read-only, for the whole network
  pipeline serve --address 0.0.0.0 --token-file token.txt
                                                   those who have the token may edit";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The port to listen on. With 0, a free port is chosen
    #[arg(long, value_name = "N", default_value_t = 8750)]
    port: u16,
    /// The address to listen on. If other machines can reach it, the page is read-only, unless you set a token
    #[arg(long, value_name = "IP", default_value_t = Ipv4Addr::LOCALHOST.into())]
    address: IpAddr,
    /// Also accept this host name in the URL, besides localhost. The page is then read-only, unless you set a token
    #[arg(long, value_name = "NAME")]
    allow_host: Vec<String>,
    /// A file that holds a token (a password). Only people who give it can edit [default: the token in $PIPELINE_TOKEN, if any]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
}

pub(crate) fn run(args: Args, job: &Job) -> Outcome {
    let job = Job(path::absolute(&job.0)?);
    let config = job.load()?;
    let token =
        match &args.token_file {
            Some(path) => Some(fs::read_to_string(path).map_err(|error| {
                usage(format_args!("cannot read the token in {}: {error}", path.display()))
            })?),
            None => env::var_os(TOKEN_VARIABLE).map(|token| token.to_string_lossy().into_owned()),
        };
    let policy = Policy::new(args.address, &args.allow_host, token.as_deref()).map_err(usage)?;
    let wanted = SocketAddr::new(args.address, args.port);
    let listener = TcpListener::bind(wanted).map_err(|error| match error.kind() {
        ErrorKind::AddrInUse => anyhow!("{wanted} is in use; choose another port with --port N"),
        _ => anyhow!("cannot listen on {wanted}: {error}"),
    })?;
    output::line(format_args!("The monitor is at http://{}/ (Ctrl-C stops it)", listener.local_addr()?))?;
    if policy.writes() == Writes::Refused {
        output::warning(format_args!(
            "others can reach the page, so it is read-only; set {TOKEN_VARIABLE} or give --token-file to allow edits"
        ));
    }
    lowrate_monitor::serve(listener, policy, job.0, config).context("the server stopped")?;
    Ok(Done::Well)
}
