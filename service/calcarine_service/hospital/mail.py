"""Telling the physician that a report is there. The message has a link and nothing of a patient."""

import smtplib
import ssl
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from email.message import EmailMessage
from email.utils import format_datetime
from urllib.parse import SplitResult, unquote, urlsplit

from calcarine_service.errors import Undelivered
from calcarine_service.settings import ServiceSettings, is_this_machine
from calcarine_service.store.tables import Report, now

_TIMEOUT_S = 20
_INSIST = "To forbid that, set smtp_require_tls."


class _Deferred(Undelivered):
    """The server asks to be tried again later, as greylisting does of every new sender."""


def send(settings: ServiceSettings, report: Report) -> None:
    news = "A report has been signed" if report.signed else "A report waits for review"
    news = "A report has been withdrawn" if report.is_notice else news
    message = _addressed(settings)
    message["Subject"] = f"Calcarine: {news.lower()}"
    message["Date"] = format_datetime(now().astimezone(settings.lab.report.zone))
    # The same at each attempt, so that a mailbox can drop a second copy. The hash tells it from
    # a report that had the same number before a restore.
    number = f"{report.version}.{report.revision}.{report.pdf_sha256[:16]}"
    message["Message-ID"] = f"<{report.study_id}.{number}@calcarine>"
    message.set_content(f"{news}.\n\n{settings.site_url}/studies/{report.study_id}\n")
    with _connected(settings) as (server, _):
        # Every address is tried first: else one wrong one would have the others mailed for ever.
        _try_addresses(server, message)
        if refused := server.send_message(message):
            raise Undelivered(f"The mail server refused {', '.join(refused)}.")


def check(settings: ServiceSettings) -> list[str]:
    """Go as far as a delivery does short of the message itself, and return the warnings."""
    found = []
    with _connected(settings) as (server, why_plain):
        if why_plain and _may_leave_in_plain_text(settings):
            found.append(f"Mail goes in plain text, because {why_plain}. {_INSIST}")
        try:
            _try_addresses(server, _addressed(settings))
        except _Deferred as error:
            found.append(f"{error} It asks to be tried again later.")
    return found


def warnings_about(settings: ServiceSettings) -> list[str]:
    """From the settings alone, so that a silent mail server cannot hold up the start."""
    if not _may_leave_in_plain_text(settings):
        return []
    return [f"Mail goes in plain text if its server has no TLS that is trusted here. {_INSIST}"]


def _addressed(settings: ServiceSettings) -> EmailMessage:
    message = EmailMessage()
    message["From"], message["To"] = settings.mail_from, settings.mail_to
    return message


def _try_addresses(server: smtplib.SMTP, message: EmailMessage) -> None:
    sender = message["From"].addresses[0].addr_spec
    _raise_refusals({f"the sender {sender}": server.mail(sender)})
    addresses = [address.addr_spec for address in message["To"].addresses]
    _raise_refusals({address: server.rcpt(address) for address in addresses})
    server.rset()


def _raise_refusals(answers: dict[str, tuple[int, bytes]]) -> None:
    refused = {who: answer for who, answer in answers.items() if answer[0] // 100 != 2}
    if refused:
        each = (
            f"{who} ({code} {' '.join(text.decode(errors='replace').split())})"
            for who, (code, text) in refused.items()
        )
        passing = all(code // 100 == 4 for code, _ in refused.values())
        kind = _Deferred if passing else Undelivered
        raise kind(f"The mail server refused {', '.join(each)}.")


def _needs_tls(settings: ServiceSettings) -> bool:
    url = urlsplit(str(settings.smtp_url))
    password_leaves = bool(url.username) and not is_this_machine(str(url.hostname))
    return settings.smtp_require_tls or url.scheme == "smtps" or password_leaves


def _may_leave_in_plain_text(settings: ServiceSettings) -> bool:
    host = urlsplit(settings.smtp_url or "").hostname
    return host is not None and not is_this_machine(host) and not _needs_tls(settings)


@contextmanager
def _connected(settings: ServiceSettings) -> Iterator[tuple[smtplib.SMTP, str | None]]:
    """Yield the server, and the reason if it is reached without TLS."""
    url, why_plain = urlsplit(str(settings.smtp_url)), None
    try:
        with ExitStack() as stack:
            server = stack.enter_context(_opened(url))
            if url.scheme == "smtp" and (why_plain := _start_tls(server)):
                if _needs_tls(settings):
                    raise Undelivered("The mail server must be reached with TLS.")
                if server.sock is None:
                    server = stack.enter_context(_opened(url))
            server.ehlo_or_helo_if_needed()
            if url.username:
                server.login(unquote(url.username), unquote(url.password or ""))
            yield server, why_plain
    except Undelivered as error:
        # A server that wants TLS says only that, so say why it got none.
        cause = f" TLS was not used, because {why_plain}." if why_plain else ""
        raise Undelivered(f"{error}{cause}") from None
    except UnicodeEncodeError:
        raise Undelivered("The mail addresses and the login must be in ASCII.") from None
    except smtplib.SMTPException as error:
        raise Undelivered(f"The mail server refused: {error}") from None
    except ssl.SSLError as error:
        raise Undelivered(f"The mail server cannot be used, because {_failure(error)}.") from None
    except OSError as error:
        raise Undelivered(f"The mail server does not answer: {error}") from None


def _opened(url: SplitResult) -> smtplib.SMTP:
    host = str(url.hostname)
    if url.scheme == "smtps":
        context = ssl.create_default_context()
        return smtplib.SMTP_SSL(host, url.port or 465, timeout=_TIMEOUT_S, context=context)
    return smtplib.SMTP(host, url.port or 25, timeout=_TIMEOUT_S)


def _start_tls(server: smtplib.SMTP) -> str | None:
    """Return the reason if that cannot be done. A failed attempt closes the connection."""
    server.ehlo_or_helo_if_needed()
    if not server.has_extn("starttls"):
        return "the server offers no STARTTLS"
    try:
        server.starttls(context=ssl.create_default_context())
    except OSError as error:
        server.close()
        return _failure(error)
    return None


def _failure(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"the server's certificate is not trusted ({error.verify_message})"
    return f"the TLS handshake failed ({error})"
