import pytest

from cachefleet.broker.address import locate
from cachefleet.topologies import InputError


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("mqtt://localhost", "mqtt://localhost:1883"),
        ("localhost:99", "mqtt://localhost:99"),
        ("mqtts://localhost/", "mqtts://localhost:8883"),
        ("ws://localhost", "ws://localhost:80/mqtt"),
        ("ws://localhost:9001/", "ws://localhost:9001/"),
        ("wss://localhost/a b/c?token=secret", "wss://localhost:443/a%20b/c"),
        ("mqtt://[::1]:5", "mqtt://[::1]:5"),
    ],
)
def test_a_url_takes_its_scheme_s_port(url, shown):
    assert str(locate(url, {})) == shown


@pytest.mark.parametrize(
    "url",
    [
        "",
        "http://u:secret@h",
        "mqtt://u:secret",
        "mqtt://h:0",
        "mqtt://h:70000",
        "mqtt://h/secret",
        "mqtt://[x",
        "mqtt://a..b",
    ],
)
def test_a_malformed_url_is_refused_without_being_quoted(url):
    with pytest.raises(InputError, match="mqtt://HOST") as caught:
        locate(url, {})
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize("scheme", ["mqtt", "ws"])
@pytest.mark.parametrize(
    "password", ["se/cret", "se#cret", "se?cret", "12/cret", "/cret", "12?cret", "[cret"]
)
def test_a_password_that_cuts_the_url_short_gets_the_advice_to_encode_it(scheme, password):
    with pytest.raises(InputError, match="percent-encode") as caught:
        locate(f"{scheme}://user:{password}@localhost", {})
    assert "cret" not in str(caught.value)


def test_credentials_come_from_the_environment_a_file_or_the_url_and_are_never_shown(tmp_path):
    (tmp_path / "password").write_bytes(b"se cr@t\r\n")
    for address in (
        locate("mqtt://h", {"CACHEFLEET_USERNAME": "u", "CACHEFLEET_PASSWORD": "se cr@t"}),
        locate("mqtt://u@h", {"CACHEFLEET_PASSWORD_FILE": str(tmp_path / "password")}),
        locate("mqtt://u:se%20cr%40t@h", {}),
    ):
        assert (address.username, address.password) == ("u", "se cr@t")
        assert "cr@t" not in f"{address} {address!r}"


@pytest.mark.parametrize(
    ("environment", "complaint"),
    [
        ({"PASSWORD": "x"}, "no user name"),
        ({"USERNAME": "u", "PASSWORD": "x\udcff"}, "one line of UTF-8"),
        ({"PASSWORD": "x", "PASSWORD_FILE": __file__}, "both set"),
        ({"PASSWORD_FILE": "missing"}, "cannot be read"),
        ({"CA_FILE": "missing"}, "no PEM certificate"),
        ({"CA_FILE": __file__}, "no PEM certificate"),
        ({"KEY_FILE": __file__}, "without its certificate"),
        ({"CERT_FILE": __file__}, "do not give a PEM certificate"),
    ],
)
def test_unusable_credentials_are_bad_input(environment, complaint):
    with pytest.raises(InputError, match=complaint):
        locate("mqtts://h", {f"CACHEFLEET_{name}": value for name, value in environment.items()})
