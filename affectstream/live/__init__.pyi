from .session import read_session as read_session
