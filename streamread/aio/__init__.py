"""Reading from sources that must be waited for, under trio or asyncio."""
