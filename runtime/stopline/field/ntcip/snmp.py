"""GET and SET that wait for their answer. All of the client's contact with pysnmp is here."""

import asyncio
import socket
from collections.abc import Mapping, Sequence
from typing import Any

from pyasn1.type import univ
from pysnmp.carrier.asyncio.dgram import udp, udp6
from pysnmp.carrier.asyncio.dispatch import AsyncioDispatcher
from pysnmp.entity import config
from pysnmp.entity.engine import SnmpEngine
from pysnmp.entity.rfc3413.cmdgen import GetCommandGenerator, SetCommandGenerator
from pysnmp.proto import errind, rfc1902

from stopline.field.ntcip.access import Access
from stopline.service.udp.address import Address

_NAME = "cabinet"
_TIMER_S = 0.1  # how often pysnmp looks for requests that have timed out
_AUTH = {
    "md5": config.USM_AUTH_HMAC96_MD5,
    "sha": config.USM_AUTH_HMAC96_SHA,
    "sha224": config.USM_AUTH_HMAC128_SHA224,
    "sha256": config.USM_AUTH_HMAC192_SHA256,
    "sha384": config.USM_AUTH_HMAC256_SHA384,
    "sha512": config.USM_AUTH_HMAC384_SHA512,
}
_PRIVACY = {
    "aes": config.USM_PRIV_CFB128_AES,
    "aes192": config.USM_PRIV_CFB192_AES_BLUMENTHAL,
    "aes256": config.USM_PRIV_CFB256_AES_BLUMENTHAL,
}


class SnmpError(Exception):
    """No answer, or a refusal. The text holds no secret."""


def open_engine(loop: asyncio.AbstractEventLoop, endpoint: socket.socket, access: Access) -> tuple[Any, Any]:
    """An engine that speaks through `endpoint` and knows `access`, and its transport domain. It runs on `loop`."""

    async def opened() -> tuple[Any, Any]:
        engine = SnmpEngine()
        engine.register_transport_dispatcher(AsyncioDispatcher(loop=loop, timeout=_TIMER_S))
        six = endpoint.family == socket.AF_INET6
        domain, transport = (udp6.DOMAIN_NAME, udp6.Udp6Transport) if six else (udp.DOMAIN_NAME, udp.UdpTransport)
        config.add_transport(engine, domain, transport(loop=loop).open_server_mode(sock=endpoint))
        return engine, domain

    engine, domain = loop.run_until_complete(opened())
    if access.version == "3":
        privacy = _PRIVACY[access.privacy] if access.privacy_password else config.USM_PRIV_NONE
        keys = _AUTH[access.auth], access.auth_password.encode(), privacy, access.privacy_password.encode() or None
        config.add_v3_user(engine, access.user.encode(), *keys)
    else:
        config.add_v1_system(engine, _NAME, access.community.encode())
    return engine, domain


def close_engine(loop: asyncio.AbstractEventLoop, engine: Any) -> None:
    engine.close_dispatcher()
    loop.run_until_complete(asyncio.sleep(0))  # lets the cancelled timer and the socket go
    loop.close()


class Session:
    """For one thread at a time. A request is sent once: the next poll is the retry."""

    def __init__(self, address: Address, access: Access, timeout_s: float) -> None:
        self.requests = 0
        self._timeout_s = timeout_s
        self._loop = asyncio.new_event_loop()
        self._loop.set_exception_handler(lambda *_: None)  # a reply that cannot be parsed is no reply
        endpoint = socket.socket(address.family, socket.SOCK_DGRAM)
        if address.loopback:
            endpoint.bind(("::1" if address.family == socket.AF_INET6 else "127.0.0.1", 0))
        self._engine, domain = open_engine(self._loop, endpoint, access)
        if access.version == "3":
            level = "authPriv" if access.privacy_password else "authNoPriv"
            config.add_target_parameters(self._engine, _NAME, access.user.encode(), level)
        else:
            config.add_target_parameters(self._engine, _NAME, _NAME, "noAuthNoPriv", int(access.version == "2c"))
        config.add_target_address(self._engine, _NAME, domain, address.place, _NAME, round(100 * timeout_s), 0)

    def get(self, oids: Sequence[str]) -> list[int | bytes]:
        values = self._ask(GetCommandGenerator(), [(oid, univ.Null("")) for oid in oids])
        return [_plain(oid, value) for oid, value in zip(oids, values, strict=True)]

    def set(self, values: Mapping[str, int]) -> None:
        """All take effect together, or none does."""
        self._ask(SetCommandGenerator(), [(oid, rfc1902.Integer32(value)) for oid, value in values.items()])

    def close(self) -> None:
        close_engine(self._loop, self._engine)

    def _ask(self, command: Any, bindings: list[tuple[str, Any]]) -> list[Any]:
        self.requests += 1
        answer = self._loop.create_future()

        def answered(_engine: object, _handle: object, *outcome: object) -> None:
            if not answer.done():
                answer.set_result(outcome)

        command.send_varbinds(self._engine, _NAME, None, "", bindings, answered)
        try:
            # SNMPv3 may need two more round trips, to learn the agent's id and clock.
            failure, refusal, index, replies, _ = self._loop.run_until_complete(
                asyncio.wait_for(answer, 3 * self._timeout_s + 2 * _TIMER_S)
            )
        except TimeoutError:
            failure = errind.requestTimedOut
        if failure:
            raise SnmpError("no answer" if isinstance(failure, errind.RequestTimedOut) else str(failure))
        if refusal:
            culprit = f" for {bindings[int(index) - 1][0]}" if 0 < int(index) <= len(bindings) else ""
            raise SnmpError(f"the answer is {refusal.prettyPrint()}{culprit}")
        if [str(oid) for oid, _ in replies] != [oid for oid, _ in bindings]:
            raise SnmpError("the answer is about other objects than the request")
        return [value for _, value in replies]


def _plain(oid: str, value: Any) -> int | bytes:
    if isinstance(value, univ.Integer):
        return int(value)
    if isinstance(value, univ.OctetString) and not isinstance(value, univ.Null):
        return bytes(value)
    raise SnmpError(f"there is no object {oid}")
