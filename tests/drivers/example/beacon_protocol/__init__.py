"""An invented protocol: a receiver passes on what its radio sensors say, and is never asked."""

from beacon_protocol.discovery import BeaconDiscovery
from beacon_protocol.driver import BeaconDriver, BeaconPoint, BeaconSettings
from beacon_protocol.frames import BeaconDecoder
from drivers import Protocol

BEACON = Protocol(
    "Beacon",
    BeaconSettings,
    BeaconPoint,
    BeaconDriver,
    needs_tcp=True,
    discovery=BeaconDiscovery,
    decoder=BeaconDecoder(),
    simulation="beacon_protocol.simulation:BeaconSimulation",
)
