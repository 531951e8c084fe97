//! The farm, and its faults.

use std::{fs, process::Command};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use nkeys::KeyPair;
use serde_json::{Value, json};

use crate::{assets::KINDS, nats::Nats, support::*};

const JETSTREAM: &str = "-js -sd store";

#[test]
fn killing_a_worker_and_the_server_in_mid_job_loses_nothing() {
    let scratch = Scratch::new();
    (0..40).for_each(|seed| scratch.write(&format!("art/{seed}.png"), &png(seed, 128)));
    (0..8).for_each(|y| scratch.write(&format!("art/map/3/0/{y}.png"), &png(y % 5, 64)));
    scratch.write(
        "art/texkiln.toml",
        b"mips = true\n[[rule]]\nmatch = 'map'\nkind = 'tiles'\npackage = 'pmtiles'",
    );
    scratch.bake_to("art -o local --backend cpu", 0);

    let mut nats = Nats::start(&scratch, JETSTREAM);
    let (mut gpu, mut doomed) = (
        nats.worker("--backend gpu --batches 1"),
        nats.worker("--backend cpu --batches 1"),
    );
    // The budget keeps batches small, so that there are many.
    let mut bake = nats.bake("--memory 300K");
    doomed.wait_for("finished");
    gpu.wait_for("began");
    doomed.wait_for("began");
    drop(doomed);
    nats.restart();
    assert!(scratch.tree("out").len() < 41, "the faults came too late");
    let _cpu = nats.worker("--backend cpu");
    gpu.wait_for("finished");
    assert_eq!(bake.finish(), Some(0), "{:#?}", bake.seen);
    assert_eq!(bake.baked().counts(), [41, 0, 0]);
    assert!(scratch.tree("out") == scratch.tree("local"));
    assert_eq!(scratch.bake("").counts(), [0, 41, 0]);
}

#[test]
fn every_kind_of_asset_travels_and_a_bad_one_fails_alone() {
    let scratch = Scratch::with_art(3);
    scratch.add_model_and_day();
    scratch.write("art/cut.png", &png(1, 32)[..99]);
    scratch.write("art/texkiln.toml", KINDS.as_bytes());
    // A worker that opened paths would find these beside it.
    scratch.write(
        "art/models/a.obj",
        b"mtllib a.mtl\nusemtl m\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n",
    );
    scratch.write("elsewhere/a.mtl", b"newmtl m\nKd 1 0 0\n");
    let local = scratch.bake_to("art -o local --min-psnr 1", 1);
    let nats = Nats::start(&scratch, JETSTREAM);
    let _worker = nats.worker("");
    let mut bake = nats.bake("--min-psnr 1");
    assert_eq!((bake.finish(), bake.baked().counts()), (Some(1), [6, 0, 1]));
    for output in ["cut.ktx2", "0.ktx2", "models/a.glb", "light/day.tkl"] {
        assert_eq!(bake.baked().line(output), local.line(output));
    }
    assert!(scratch.tree("out") == scratch.tree("local"));
    assert_eq!(scratch.list("elsewhere"), ["a.mtl"]);
    wait_until(|| nats.held() == [0, 0]);
}

#[test]
fn a_server_that_comes_back_empty_gets_the_jobs_again() {
    let scratch = Scratch::with_art(3);
    let mut nats = Nats::start(&scratch, JETSTREAM);
    let mut bake = nats.bake("");
    wait_until(|| nats.held()[0] == 1);
    nats.kill();
    fs::remove_dir_all(scratch.path("store")).unwrap();
    nats.restart();
    let _worker = nats.worker("");
    assert_eq!((bake.finish(), bake.baked().counts()), (Some(0), [3, 0, 0]));
}

/// One job that takes a worker several seconds.
fn long_job() -> (Scratch, &'static str) {
    let scratch = Scratch::new();
    scratch.write("art/big.png", &png(1, 1024));
    (scratch, "-f astc8x8 -q best")
}

#[cfg(unix)]
#[test]
fn a_long_job_stays_with_its_worker_even_when_that_is_told_to_stop() {
    let ((scratch, flags), mut workers) = (long_job(), Vec::new());
    let nats = Nats::start(&scratch, JETSTREAM);
    workers.push(nats.worker("--threads 1"));
    let mut bake = nats.bake(flags);
    workers[0].wait_for("began");
    workers.push(nats.worker(""));
    workers[0].signal("TERM");
    assert_eq!(bake.finish(), Some(0));
    workers[1].signal("TERM");
    assert_eq!(
        workers.iter_mut().map(Process::finish).collect::<Vec<_>>(),
        [Some(0); 2]
    );
    assert!(
        !workers[1].seen.iter().any(|line| line.contains("began")),
        "{:?}",
        workers[1].seen
    );
}

#[test]
fn a_job_that_keeps_killing_workers_is_given_up_and_reported() {
    let (scratch, flags) = long_job();
    let nats = Nats::start(&scratch, JETSTREAM);
    let mut bake = nats.bake(flags);
    for tries in 1..=4 {
        assert!(
            nats.worker("")
                .wait_for("began")
                .ends_with(&format!("try {tries}"))
        );
    }
    let _worker = nats.worker("");
    assert_eq!(bake.finish(), Some(1));
    assert!(
        bake.baked()
            .text("big.ktx2", "error")
            .contains("gave up after 4 tries")
    );
    wait_until(|| nats.held()[0] == 0);
}

fn small_store(scratch: &Scratch) -> Nats<'_> {
    scratch.write(
        "small.conf",
        b"jetstream { store_dir: store, max_file_store: 300KB }",
    );
    Nats::start(scratch, "-c small.conf")
}

#[test]
fn a_full_store_fails_the_job_with_the_cause_and_is_left_clean() {
    let scratch = Scratch::with_art(1);
    // One is too large on its way out, and the other on its way back.
    scratch.write("art/noisy.png", &png(1, 512));
    scratch.draw("art/flat.png", 1200, 1200, |_, _| [9, 9, 9, 255]);
    let nats = small_store(&scratch);
    let _worker = nats.worker("--backend cpu");
    let mut bake = nats.bake("-q realtime");
    bake.wait_for("the broker's store is full");
    assert_eq!(
        (bake.finish(), bake.baked().counts()),
        (Some(1), [1, 0, 2]),
        "{:#?}",
        bake.seen
    );
    for output in ["noisy.ktx2", "flat.ktx2"] {
        let error = bake.baked().text(output, "error").to_owned();
        assert!(
            error.contains("store is full") && error.contains("max_file_store"),
            "{error}"
        );
    }
    wait_until(|| nats.held() == [0, 0]);

    for name in ["noisy.png", "flat.png"] {
        fs::remove_file(scratch.path("art").join(name)).unwrap();
    }
    assert_eq!(nats.bake("--force").finish(), Some(0));
    // The server's own count is what its limit applies to.
    wait_until(|| nats.ask("$JS.API.INFO", "")["storage"] == 0);
}

#[test]
fn jobs_that_fit_the_store_only_one_at_a_time_are_all_built() {
    let scratch = Scratch::new();
    (0..3).for_each(|k| scratch.draw(&format!("art{k}.png"), 400, 400, |_, _| [k, 9, 9, 255]));
    (0..3).for_each(|k| {
        scratch.write(
            &format!("art/{k}.png"),
            &scratch.read(&format!("art{k}.png")),
        )
    });
    let nats = small_store(&scratch);
    let _worker = nats.worker("--backend cpu");
    let mut bake = nats.bake("-q realtime");
    assert_eq!(
        (bake.finish(), bake.baked().counts()),
        (Some(0), [3, 0, 0]),
        "{:#?}",
        bake.seen
    );
    assert!(bake.seen.iter().any(|line| line.contains("one at a time")));
    wait_until(|| nats.held() == [0, 0]);
}

#[test]
fn the_pieces_that_a_dead_worker_left_go_with_the_job() {
    let scratch = Scratch::with_art(1);
    let nats = Nats::start(&scratch, JETSTREAM);
    let mut bake = nats.bake("");
    wait_until(|| nats.held()[0] == 1);
    let ticket = nats.ask("$JS.API.STREAM.MSG.GET.TEXKILN_JOBS", r#"{"seq": 1}"#);
    let ticket =
        base64::prelude::BASE64_STANDARD.decode(ticket["message"]["data"].as_str().unwrap());
    let ticket: Value = serde_json::from_slice(&ticket.unwrap()).unwrap();
    let subject = format!(
        "$O.texkiln.C.answer-{}.lost",
        ticket["id"].as_str().unwrap()
    );
    assert!(nats.ask(&subject, "half an answer")["seq"].is_u64());
    let _worker = nats.worker("--backend cpu");
    assert_eq!(bake.finish(), Some(0));
    wait_until(|| nats.held() == [0, 0]);
}

#[test]
fn a_worker_refuses_another_revision_and_survives_nonsense() {
    let scratch = Scratch::with_art(1);
    let nats = Nats::start(&scratch, JETSTREAM);
    let mut worker = nats.worker("");
    let consumers = nats.ask("$JS.API.CONSUMER.LIST.TEXKILN_JOBS", "");
    let subject = consumers["consumers"][0]["config"]["filter_subject"]
        .as_str()
        .unwrap();
    nats.ask(
        subject,
        r#"{"version": 1, "revision": "0.0.1-r0", "id": "1"}"#,
    );
    assert!(worker.wait_for("refused").contains("\"0.0.1-r0\""));
    nats.ask(subject, r#"{"version": 1, "revision": "x", "id": "../a"}"#);
    worker.wait_for("not a job");
    assert_eq!(nats.bake("").finish(), Some(0));
}

#[test]
fn a_farm_with_no_worker_is_reported_and_what_nobody_collects_expires() {
    let scratch = Scratch::with_art(1);
    let nats = Nats::start(&scratch, JETSTREAM);
    let mut bake = nats.bake("--farm-timeout 0.5 --expire 4");
    assert_eq!(bake.finish(), Some(1));
    assert!(
        bake.baked()
            .text("0.ktx2", "error")
            .contains("no worker of revision")
    );
    let bake = nats.bake("");
    wait_until(|| nats.held()[0] == 1);
    drop(bake);
    nats.worker("").wait_for("finished");
    wait_until(|| nats.held() == [0, 0]);

    let address = &Nats::start(&scratch, "").address.clone();
    scratch.fails(
        &format!("worker nats://u:secret@{address}"),
        1,
        &[&format!("connect to {address} ")],
    );
    let plain = Nats::start(&scratch, "");
    scratch.fails(
        &format!("worker {}", plain.address),
        1,
        &["JetStream", "-js"],
    );
    scratch.fails("worker http://", 2, &["not a URL"]);
}

/// Bakes through a server, with the URL and flags that let one in.
fn assert_admits(scratch: &Scratch, access: &str) {
    let mut worker = Process::start(scratch.command(&format!("worker {access}")));
    worker.wait_for("working for");
    assert_eq!(
        scratch.bake(&format!("--force --farm {access}")).counts(),
        [1, 0, 0]
    );
    assert!(!worker.seen[0].contains("p%40ss"));
}

#[test]
fn tls_with_client_certificates_and_a_password() {
    let scratch = Scratch::with_art(1);
    let key = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
    for more in [
        "-subj /CN=authority -keyout ca.key -out ca.pem",
        "-subj /CN=leaf -keyout leaf.key -out leaf.pem -CA ca.pem -CAkey ca.key \
         -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
    ] {
        expect(
            Command::new("openssl")
                .current_dir(scratch.path(""))
                .args(format!("{key} {more}").split_whitespace()),
            0,
        );
    }
    let secure =
        "--tlsverify --tlscert leaf.pem --tlskey leaf.key --tlscacert ca.pem --user me --pass p@ss";
    let nats = Nats::start(&scratch, &format!("{JETSTREAM} {secure}"));
    let (address, tls) = (
        &nats.address,
        "--tls-ca ca.pem --tls-cert leaf.pem --tls-key leaf.key",
    );
    assert_admits(&scratch, &format!("tls://me:p%40ss@{address} {tls}"));
    scratch.fails(
        &format!("worker tls://me:wrong@{address} {tls}"),
        1,
        &["--creds"],
    );
    scratch.fails(
        &format!("worker tls://me:p%40ss@{address}"),
        1,
        &["--tls-ca"],
    );
    scratch.fails(
        &format!("worker {address} --tls-ca gone.pem"),
        1,
        &["gone.pem"],
    );
}

fn jwt(issuer: &KeyPair, subject: &KeyPair, mut claims: Value) -> String {
    claims["version"] = 2.into();
    let body = json!({"iss": issuer.public_key(), "sub": subject.public_key(), "name": "test", "nats": claims});
    let parts = [json!({"typ": "JWT", "alg": "ed25519-nkey"}), body]
        .map(|part| URL_SAFE_NO_PAD.encode(part.to_string()));
    let signed = parts.join(".");
    format!(
        "{signed}.{}",
        URL_SAFE_NO_PAD.encode(issuer.sign(signed.as_bytes()).unwrap())
    )
}

#[test]
fn credentials_files_seeds_and_tokens() {
    let scratch = Scratch::with_art(1);
    let (operator, user) = (KeyPair::new_operator(), KeyPair::new_user());
    let [system, account] = [0, 1].map(|_| KeyPair::new_account());
    let limits = json!({"subs": -1, "data": -1, "payload": -1, "conn": -1, "wildcards": true, "disk_storage": -1, "mem_storage": -1});
    scratch.write(
        "operator.jwt",
        jwt(&operator, &operator, json!({"type": "operator"})).as_bytes(),
    );
    let config = format!(
        "operator: operator.jwt\nresolver: MEMORY\nsystem_account: {0}\nresolver_preload: {{ {0}: {1:?}, {2}: {3:?} }}",
        system.public_key(),
        jwt(&operator, &system, json!({"type": "account"})),
        account.public_key(),
        jwt(
            &operator,
            &account,
            json!({"type": "account", "limits": limits})
        ),
    );
    scratch.write("jwt.conf", config.as_bytes());
    let (token, seed) = (
        jwt(
            &account,
            &user,
            json!({"type": "user", "subs": -1, "data": -1, "payload": -1}),
        ),
        user.seed().unwrap(),
    );
    let creds = format!(
        "-----BEGIN NATS USER JWT-----\r\n{token}\r\n------END NATS USER JWT------\r\n\r\n\
         -----BEGIN USER NKEY SEED-----\r\n{seed}\r\n------END USER NKEY SEED------\r\n"
    );
    scratch.write("user.creds", creds.as_bytes());
    scratch.write("user.nk", format!("{seed}\n").as_bytes());
    scratch.write(
        "nkey.conf",
        format!(
            "authorization {{ users: [{{ nkey: {} }}] }}",
            user.public_key()
        )
        .as_bytes(),
    );
    for (number, (server, user, flags)) in [
        ("-c jwt.conf", "", "--creds user.creds"),
        ("-c nkey.conf", "", "--creds user.nk"),
        ("--auth sesame", "sesame@", ""),
    ]
    .into_iter()
    .enumerate()
    {
        let nats = Nats::start(&scratch, &format!("{JETSTREAM}{number} {server}"));
        assert_admits(&scratch, &format!("nats://{user}{} {flags}", nats.address));
        scratch.fails(&format!("worker {}", nats.address), 1, &["--creds"]);
    }
}
