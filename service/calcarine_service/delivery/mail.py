"""Telling the physician that a report is there. The message has a link and nothing of a patient."""

import ipaddress
import smtplib
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from email.message import EmailMessage
from email.utils import format_datetime
from urllib.parse import unquote, urlsplit

from calcarine_service.delivery import Undelivered
from calcarine_service.settings import ServiceSettings
from calcarine_service.store.tables import Report, now

_TIMEOUT_S = 20


def send(settings: ServiceSettings, report: Report) -> None:
    news = "A report has been signed" if report.signed else "A report waits for review"
    news = "A report has been withdrawn" if report.is_notice else news
    message = EmailMessage()
    message["Subject"] = f"Calcarine: {news.lower()}"
    message["Date"] = format_datetime(now().astimezone(settings.lab.report.zone))
    message["From"], message["To"] = settings.mail_from, settings.mail_to
    # The same at each attempt, so that a mailbox can drop a second copy.
    message["Message-ID"] = f"<{report.study_id}.{report.version}.{report.revision}@calcarine>"
    message.set_content(f"{news}.\n\n{settings.site_url}/studies/{report.study_id}\n")
    with _connected(settings) as server:
        # Every address is tried first: else one wrong one would have the others mailed for ever.
        server.ehlo_or_helo_if_needed()
        server.mail(message["From"].addresses[0].addr_spec)
        addresses = [address.addr_spec for address in message["To"].addresses]
        refused = [address for address in addresses if server.rcpt(address)[0] not in (250, 251)]
        server.rset()
        if refused := refused or list(server.send_message(message)):
            raise Undelivered(f"The mail server refused {', '.join(refused)}.")


def check(settings: ServiceSettings) -> None:
    with _connected(settings) as server:
        server.noop()


@contextmanager
def _connected(settings: ServiceSettings) -> Iterator[smtplib.SMTP]:
    url = urlsplit(str(settings.smtp_url))
    host, context = str(url.hostname), ssl.create_default_context()
    try:
        with (
            smtplib.SMTP_SSL(host, url.port or 465, timeout=_TIMEOUT_S, context=context)
            if url.scheme == "smtps"
            else smtplib.SMTP(host, url.port or 25, timeout=_TIMEOUT_S)
        ) as server:
            if url.username:
                if url.scheme == "smtp" and not _is_loopback(host):
                    server.starttls(context=context)
                server.login(unquote(url.username), unquote(url.password or ""))
            yield server
    except smtplib.SMTPException as error:
        raise Undelivered(f"The mail server refused: {error}") from None
    except OSError as error:
        raise Undelivered(f"The mail server does not answer: {error}") from None


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
